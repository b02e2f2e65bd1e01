//! The syntax tree.

use smol_str::SmolStr;

use crate::diagnostic::Span;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: SmolStr,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StatementKind {
    Import {
        path: String,
        path_span: Span,
        alias: Name,
    },
    Param {
        name: Name,
        value: Expr,
        allowed: Option<Expr>,
    },
    Set {
        name: Name,
        value: Expr,
    },
    Let {
        name: Name,
        declared: Option<TypeExpr>,
        value: Expr,
    },
    Function {
        signature: Signature,
        body: Expr,
    },
    Part {
        name: Name,
        value: Expr,
    },
    /// `type name = written;`
    Alias {
        name: Name,
        written: TypeExpr,
    },
    Assert(Vec<Argument>),
    Print(Vec<Argument>),
    /// A statement that did not parse, with the name it would have defined.
    Broken(Option<Name>),
}

#[derive(Clone, Debug)]
pub struct Signature {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub result: TypeExpr,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: Name,
    pub declared: TypeExpr,
    pub default: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct TypeExpr {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    /// With its module, if it has one.
    Named(Option<Name>, Name),
    Record(Vec<(Name, TypeExpr)>),
    List(Box<TypeExpr>),
    Function(Vec<TypeExpr>, Box<TypeExpr>),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// In millimetres, if it had a unit.
    Number(f64),
    /// In degrees.
    Angle(f64),
    Bool(bool),
    Str(String),
    Name(SmolStr),
    Vector(Vec<Expr>),
    List(Vec<Expr>),
    Record(Vec<(Name, Expr)>),
    Comprehension(Box<Expr>, Vec<Clause>),
    Unary(UnaryOp, Box<Expr>),
    Binary {
        op: BinaryOp,
        op_span: Span,
        left: Box<Expr>,
        right: Box<Expr>,
    },
    Call(Box<Expr>, Vec<Argument>),
    Index(Box<Expr>, Box<Expr>),
    Field(Box<Expr>, Name),
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    Block(Vec<Statement>, Box<Expr>),
    Lambda(Vec<(Name, Option<TypeExpr>)>, Box<Expr>),
}

#[derive(Clone, Debug)]
pub enum Clause {
    For(Name, Expr),
    If(Expr),
}

#[derive(Clone, Debug)]
pub struct Argument {
    pub name: Option<Name>,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Negate,
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Range,
    RangeInclusive,
    Add,
    Subtract,
    Intersect,
    Multiply,
    Divide,
    Remainder,
    Power,
}

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    Or,
    And,
    Not,
    Comparison,
    Range,
    Sum,
    Intersection,
    Product,
    Negation,
    Power,
}

const OPERATORS: [(&str, BinaryOp, Precedence); 17] = [
    ("or", BinaryOp::Or, Precedence::Or),
    ("and", BinaryOp::And, Precedence::And),
    ("==", BinaryOp::Equal, Precedence::Comparison),
    ("!=", BinaryOp::NotEqual, Precedence::Comparison),
    ("<", BinaryOp::Less, Precedence::Comparison),
    ("<=", BinaryOp::LessOrEqual, Precedence::Comparison),
    (">", BinaryOp::Greater, Precedence::Comparison),
    (">=", BinaryOp::GreaterOrEqual, Precedence::Comparison),
    ("..", BinaryOp::Range, Precedence::Range),
    ("..=", BinaryOp::RangeInclusive, Precedence::Range),
    ("+", BinaryOp::Add, Precedence::Sum),
    ("-", BinaryOp::Subtract, Precedence::Sum),
    ("&", BinaryOp::Intersect, Precedence::Intersection),
    ("*", BinaryOp::Multiply, Precedence::Product),
    ("/", BinaryOp::Divide, Precedence::Product),
    ("%", BinaryOp::Remainder, Precedence::Product),
    ("^", BinaryOp::Power, Precedence::Power),
];

impl BinaryOp {
    pub fn from_symbol(symbol: &str) -> Option<BinaryOp> {
        OPERATORS.iter().find(|entry| entry.0 == symbol).map(|entry| entry.1)
    }

    pub fn symbol(self) -> &'static str {
        OPERATORS[self as usize].0
    }

    pub fn precedence(self) -> Precedence {
        OPERATORS[self as usize].2
    }
}
