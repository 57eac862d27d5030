//! What one `graphql!` call tells another about a fragment, and the checks that rustc runs on it.
//!
//! All of this is evaluated at compile time, where there are no iterators, traits or allocations.

use super::problem::{Problem, distance, same};

/// What must be known of a fragment to spread it.
#[derive(Debug)]
pub struct Signature {
    pub(super) name: &'static str,
    pub(super) on: Composite,
    arguments: &'static [Parameter],
    /// Where it uses variables of the operation.
    needs: &'static [Parameter],
    /// Holding these is also what makes a cycle of fragments an error.
    spreads: &'static [&'static Signature],
    /// A hash of all that it and its fragments need, or zero if that is nothing.
    all_needs: u64,
}

/// The `all_needs` of fragments that have been checked, each at its hash modulo the length. Without
/// it, a fragment would be checked once for each path to it, and an app can have millions.
type Checked = [u64; 1021];

/// An object type, interface or union.
#[derive(Debug)]
pub struct Composite {
    pub(super) name: &'static str,
    pub(super) is_abstract: bool,
    /// The sorted hashes of its object types.
    possible: &'static [u64],
}

/// A variable, an argument, or a place that takes one. Its type is empty if it is not known.
#[derive(Debug, Clone, Copy)]
pub struct Parameter {
    name: &'static str,
    ty: &'static str,
    has_default: bool,
    opaque: bool,
}

/// The value of an argument in a spread.
#[derive(Debug)]
pub enum Given {
    /// `null`.
    Null,
    /// A literal, as the named types that take it.
    Literal(&'static [&'static str]),
    /// A list.
    List(&'static [Given]),
    /// A variable that the definition declares.
    Variable(Parameter),
    /// A variable of some operation, which that operation checks.
    Unknown,
}

/// A `for` loop over a slice.
macro_rules! each {
    ($item:ident in $slice:expr => $body:block) => {
        let mut rest = $slice;
        while let [$item, tail @ ..] = rest {
            rest = tail;
            $body
        }
    };
}

impl Composite {
    /// A type and its object types.
    pub const fn new(name: &'static str, is_abstract: bool, possible: &'static [u64]) -> Self {
        Self {
            name,
            is_abstract,
            possible,
        }
    }

    const fn overlaps(&self, other: &Self) -> bool {
        let (mut these, mut those) = (self.possible, other.possible);
        while let ([this, more_these @ ..], [that, more_those @ ..]) = (these, those) {
            if *this == *that {
                return true;
            } else if *this < *that {
                these = more_these;
            } else {
                those = more_those;
            }
        }
        same(self.name.as_bytes(), other.name.as_bytes())
    }
}

impl Parameter {
    /// A parameter with its type as GraphQL spells it.
    pub const fn new(name: &'static str, ty: &'static str, has_default: bool) -> Self {
        Self {
            name,
            ty,
            has_default,
            opaque: false,
        }
    }

    /// Marks it as a custom scalar, which takes any literal.
    pub const fn opaque(mut self) -> Self {
        self.opaque = true;
        self
    }

    const fn hash(&self) -> u64 {
        let mut hash = self.has_default as u64;
        each!(byte in self.name.as_bytes() => { hash = mix(hash, *byte as u64); });
        each!(byte in self.ty.as_bytes() => { hash = mix(hash, !*byte as u64); });
        hash
    }

    const fn is_required(&self) -> bool {
        !self.has_default && is_non_null(self.ty.as_bytes())
    }

    /// Whether this variable may be used in `place`.
    const fn fits(&self, place: &Self) -> bool {
        let expected = place.ty.as_bytes();
        let lenient = self.has_default || place.has_default;
        expected.is_empty()
            || fits(
                self.ty.as_bytes(),
                if lenient {
                    nullable(expected)
                } else {
                    expected
                },
            )
    }
}

impl Signature {
    /// The signature of the fragment `name`.
    pub const fn new(
        name: &'static str,
        on: Composite,
        arguments: &'static [Parameter],
        needs: &'static [Parameter],
        spreads: &'static [&'static Signature],
    ) -> Self {
        let mut all_needs = 0;
        each!(need in needs => { all_needs = mix(all_needs, need.hash()); });
        each!(spread in spreads => {
            if spread.all_needs != 0 {
                all_needs = mix(all_needs, spread.all_needs);
            }
        });
        Self {
            name,
            on,
            arguments,
            needs,
            spreads,
            all_needs,
        }
    }

    /// Whether its type condition is one of these.
    pub const fn is_on(&self, types: &[&str]) -> bool {
        contains(types, self.on.name.as_bytes())
    }

    /// The need for `variable` that comes of passing it as `argument`.
    pub const fn need(&self, variable: &'static str, argument: &str) -> Parameter {
        match find(self.arguments, argument) {
            Some(place) => Parameter {
                name: variable,
                ..*place
            },
            None => Parameter::new(variable, "", false),
        }
    }

    /// Checks that it can apply to `parent`, and that `given` has its required arguments.
    pub const fn check_spread(&self, parent: Composite, given: &[&str]) -> Option<Problem> {
        if !self.on.overlaps(&parent) {
            let template = "fragment `%` can never apply: no `%` is a `%`";
            return Some(Problem::new(
                template,
                &[self.name, parent.name, self.on.name],
            ));
        }
        each!(argument in self.arguments => {
            if argument.is_required() && !contains(given, argument.name.as_bytes()) {
                let template = "fragment `%` needs the argument `%` of type `%`";
                return Some(Problem::new(template, &[self.name, argument.name, argument.ty]));
            }
        });
        None
    }

    /// Checks that none of the other fragments on its object has its name.
    pub const fn check_namesakes(&self, others: &[&Self]) -> Option<Problem> {
        each!(other in others => {
            if same(self.name.as_bytes(), other.name.as_bytes()) {
                let template = "two fragments on this object are defined as `%`; give one an `@alias`";
                return Some(Problem::new(template, &[self.name]));
            }
        });
        None
    }

    /// Checks that it has an argument of this name.
    pub const fn check_name(&self, name: &str) -> Option<Problem> {
        if find(self.arguments, name).is_some() {
            return None;
        }
        let problem = Problem::new("unknown argument `%` on fragment `%`", &[name, self.name]);
        Some(suggest(problem, name, self.arguments))
    }

    /// Checks the value of an argument, if it has one of this name.
    pub const fn check_value(&self, name: &str, given: &Given) -> Option<Problem> {
        let Some(place) = find(self.arguments, name) else {
            return None;
        };
        let fits = match given {
            Given::Variable(variable) => variable.fits(place),
            _ => takes(place.ty.as_bytes(), place.opaque, given),
        };
        if fits {
            return None;
        }
        let template = "the argument `%` of fragment `%` takes a value of type `%`";
        Some(Problem::new(template, &[name, self.name, place.ty]))
    }

    /// Checks that an operation defines the variables that this and its own fragments use.
    pub const fn check_variables(&self, keyword: &str, defined: &[Parameter]) -> Option<Problem> {
        if self.all_needs == 0 {
            return None;
        }
        self.check_needs(keyword, defined, &mut [0; _])
    }

    const fn check_needs(
        &self,
        keyword: &str,
        defined: &[Parameter],
        checked: &mut Checked,
    ) -> Option<Problem> {
        let place = (self.all_needs % checked.len() as u64) as usize;
        if self.all_needs == 0 || checked[place] == self.all_needs {
            return None;
        }
        each!(need in self.needs => {
            let Some(variable) = find(defined, need.name) else {
                let template = "fragment `%` uses `$%`, which this % does not define";
                let problem = Problem::new(template, &[self.name, need.name, keyword]);
                return Some(suggest(problem, need.name, defined));
            };
            if !variable.fits(need) {
                let template = "`$%` has type `%`, but fragment `%` expects `%`";
                return Some(Problem::new(template, &[need.name, variable.ty, self.name, need.ty]));
            }
        });
        each!(spread in self.spreads => {
            if let Some(problem) = spread.check_needs(keyword, defined, checked) {
                return Some(problem);
            }
        });
        checked[place] = self.all_needs;
        None
    }
}

/// Never zero.
const fn mix(hash: u64, value: u64) -> u64 {
    (hash.rotate_left(23) ^ value).wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1
}

const fn find<'a>(parameters: &'a [Parameter], name: &str) -> Option<&'a Parameter> {
    each!(parameter in parameters => {
        if same(parameter.name.as_bytes(), name.as_bytes()) {
            return Some(parameter);
        }
    });
    None
}

const fn contains(names: &[&str], wanted: &[u8]) -> bool {
    each!(name in names => {
        if same(name.as_bytes(), wanted) {
            return true;
        }
    });
    false
}

const fn suggest(problem: Problem, name: &str, known: &[Parameter]) -> Problem {
    let (mut nearest, mut least) = (None, name.len() / 3 + 2);
    each!(parameter in known => {
        let edits = distance(name.as_bytes(), parameter.name.as_bytes());
        if edits < least {
            (nearest, least) = (Some(parameter.name), edits);
        }
    });
    match nearest {
        Some(near) => problem.and("; did you mean `%`?", &[near]),
        None => problem,
    }
}

const fn is_non_null(ty: &[u8]) -> bool {
    matches!(ty, [.., b'!'])
}

const fn nullable(ty: &[u8]) -> &[u8] {
    if let [inner @ .., b'!'] = ty {
        inner
    } else {
        ty
    }
}

const fn item(ty: &[u8]) -> Option<&[u8]> {
    if let [b'[', inner @ .., b']'] = nullable(ty) {
        Some(inner)
    } else {
        None
    }
}

/// Whether every value of `given` is a value of `expected`.
const fn fits(given: &[u8], expected: &[u8]) -> bool {
    (is_non_null(given) || !is_non_null(expected))
        && match (item(given), item(expected)) {
            (Some(given), Some(expected)) => fits(given, expected),
            _ => same(nullable(given), nullable(expected)),
        }
}

const fn takes(ty: &[u8], opaque: bool, given: &Given) -> bool {
    match (given, item(ty)) {
        (Given::Unknown, _) => true,
        (Given::Null, _) => !is_non_null(ty),
        (Given::Variable(variable), _) => fits(
            variable.ty.as_bytes(),
            if variable.has_default {
                nullable(ty)
            } else {
                ty
            },
        ),
        (Given::List(items), Some(inner)) => {
            each!(given in *items => {
                if !takes(inner, opaque, given) {
                    return false;
                }
            });
            true
        }
        (Given::List(_), None) => opaque,
        // One value stands for a list of one.
        (Given::Literal(_), Some(inner)) => takes(inner, opaque, given),
        (Given::Literal(types), None) => opaque || contains(types, nullable(ty)),
    }
}
