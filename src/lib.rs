mod diagnostic;
mod syntax;
mod space;
mod spline;
mod mesh;
mod field;
