//! The syntax tree of formulas and declarations.

/// A byte range in the text that was parsed.
pub type Span = std::ops::Range<usize>;

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: Kind,
    pub span: Span,
}

/// Operators that group from the left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Infix {
    Or,
    And,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Number(f64),
    /// A name, without its backticks if it had any. The span includes them.
    Name(String),
    List(Vec<Expr>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    /// Operators of one precedence, kept flat so that a long sum is not a deep tree.
    Chain(Box<Expr>, Vec<(Infix, Expr)>),
    Power(Box<Expr>, Box<Expr>),
    Index(Box<Expr>, Box<Expr>),
    /// `vector[first..last]`, with both ends included.
    Slice(Box<Expr>, Box<Expr>, Box<Expr>),
    Call(Call),
}

#[derive(Clone, Debug)]
pub struct Call {
    pub name: String,
    pub name_span: Span,
    pub arguments: Vec<Argument>,
}

/// `value`, or `name = value`.
#[derive(Clone, Debug)]
pub struct Argument {
    pub name: Option<String>,
    pub value: Expr,
}

/// `name[length] in a..b`, `name[length] ~ distribution`, `name = value`, or
/// `observe value ~ distribution`, whose `name` is empty and whose `name_span` is the keyword.
#[derive(Clone, Debug)]
pub struct Declaration {
    pub text: String,
    pub name: String,
    pub name_span: Span,
    pub length: Option<Expr>,
    pub meaning: Meaning,
}

#[derive(Clone, Debug)]
pub enum Meaning {
    Interval(Expr, Expr),
    Random(Expr),
    Definition(Expr),
    Observation { value: Expr, distribution: Expr },
}

impl Call {
    /// Whether it is written as in Mathematica, in the `text` that it was parsed from.
    pub fn has_square_brackets(&self, text: &str) -> bool {
        text[self.name_span.end..].trim_start().starts_with('[')
    }
}

impl Expr {
    /// The expressions directly inside this one.
    pub fn children(&self) -> Vec<&Expr> {
        match &self.kind {
            Kind::Number(_) | Kind::Name(_) => Vec::new(),
            Kind::List(items) => items.iter().collect(),
            Kind::Negate(inner) | Kind::Not(inner) => vec![inner],
            Kind::Chain(first, rest) => {
                [&**first].into_iter().chain(rest.iter().map(|(_, next)| next)).collect()
            }
            Kind::Power(a, b) | Kind::Index(a, b) => vec![a, b],
            Kind::Slice(vector, first, last) => vec![vector, first, last],
            Kind::Call(call) => call.arguments.iter().map(|argument| &argument.value).collect(),
        }
    }

    /// Whether any name in it passes `test`.
    pub fn mentions(&self, test: &impl Fn(&str) -> bool) -> bool {
        match &self.kind {
            Kind::Name(name) => test(name),
            _ => self.children().into_iter().any(|child| child.mentions(test)),
        }
    }
}
