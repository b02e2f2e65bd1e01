//! A checked program: every name is resolved and every call has its target.

use std::rc::Rc;

use smol_str::SmolStr;

use super::{Signature, Type};
use crate::diagnostic::Span;
use crate::syntax::ast::{BinaryOp, UnaryOp};

#[derive(Default)]
pub struct Program {
    pub globals: Vec<Global>,
    pub functions: Vec<Function>,
    pub settings: Vec<(Setting, Code)>,
    /// What to do, in order. An import's steps come where it is first imported.
    pub steps: Vec<Step>,
}

pub enum Step {
    Define(usize),
    Run(Command),
    Part { name: String, global: usize, span: Span },
}

/// A `let`, `param` or `part` at the top of a file.
pub struct Global {
    pub name: String,
    pub span: Span,
    pub value: Code,
    pub param: Option<Param>,
}

pub struct Param {
    pub declared: Type,
    pub allowed: Option<Allowed>,
    pub statement: Span,
    pub doc: String,
    /// Where a parameter file gives its value.
    pub given_at: Option<Span>,
    /// Whether it is the scene's, and not an import's.
    pub is_in_scene: bool,
}

pub enum Allowed {
    Between(Code, Code),
    OneOf(Code),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting {
    Tolerance,
    Cell,
    Backend,
    Simplify,
}

pub struct Function {
    pub name: String,
    /// For each parameter. A default sees the parameters before it.
    pub defaults: Vec<Option<Code>>,
    pub body: Code,
}

pub enum Command {
    /// Gives the next local its value.
    Let(Code),
    Assert {
        condition: Code,
        message: Option<Code>,
    },
    Print(Vec<Code>),
}

pub struct Code {
    pub op: Op,
    pub span: Span,
}

pub enum Op {
    Number(f64),
    Angle(f64),
    Bool(bool),
    Str(Rc<str>),
    /// Locals are numbered in the order they came into scope in their function.
    Local(usize),
    Global(usize),
    Vector(Vec<Code>),
    List(Vec<Code>),
    /// The names of its fields in order, and their values as written, each with its place among those.
    Record(Rc<[SmolStr]>, Vec<(usize, Code)>),
    Comprehension(Box<Code>, Vec<Clause>),
    Unary(UnaryOp, Box<Code>),
    Binary(BinaryOp, Box<[Code; 2]>),
    /// Arguments are in the order of the parameters; none where the default stands.
    Builtin(&'static Signature, Vec<Option<Code>>),
    Function(usize, Vec<Option<Code>>),
    Apply(Box<Code>, Vec<Code>),
    Index(Box<[Code; 2]>),
    /// By its place among [`Type::fields`].
    Field(Box<Code>, usize),
    If(Box<[Code; 3]>),
    Block(Vec<Command>, Box<Code>),
    /// Its parameters follow the locals in scope where it stands.
    Lambda(Rc<Code>),
    /// Stands for a mistake. A program with one never runs.
    Invalid,
}

pub enum Clause {
    For(Code),
    If(Code),
}

impl Drop for Code {
    fn drop(&mut self) {
        if matches!(self.op, Op::Binary(..) | Op::Builtin(..) | Op::Function(..)) {
            let op = std::mem::replace(&mut self.op, Op::Invalid);
            crate::space::deeper(|| drop(op));
        }
    }
}
