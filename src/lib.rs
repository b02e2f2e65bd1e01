mod diagnostic;
mod syntax;
