//! From trees to the graph: names are looked up, shapes checked, and tensors written out.

mod algebra;
mod arithmetic;
mod calculus;
mod conditions;
mod flux;
pub(crate) mod products;
mod rates;
pub(crate) mod reductions;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use oomph_data::ValueId;
use oomph_element::{Field, Interpolation};

use self::algebra::ALGEBRA;
use self::calculus::CALCULUS;
use self::reductions::{REDUCTIONS, Reduction};
use crate::error::{FormError, Span, suggest};
use crate::graph::functions::{FUNCTIONS, PAIR_FUNCTIONS, function, pair_function};
use crate::graph::{
    GIVEN, Graph, Id, Leaf, MAX_NODES, NORMAL, NUMBER, ONE, PLACE, REDUCED, REGION, Reads, UNIFORM, ZERO,
};
use crate::syntax::{Formula, Kind, is_name};
use crate::tensor::{Entry, Extent, Misfit, Tensor};

/// How deep formulas and the definitions that they use may be inside one another.
const MAX_DEPTH: usize = 400;
/// The most rows or columns.
const MAX_SIDE: usize = 16;
/// The names that cannot be given another meaning.
const RESERVED: [&str; 5] = ["x", "y", "z", "t", "pi"];
/// Those that can.
const SHADOWED: [&str; 4] = ["n", "h", "I", "e"];

/// What a formula is for, which decides what it may read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// It may read anything, and is checked where it is used.
    Definition,
    /// A weak form on elements.
    Weak,
    /// A weak form on faces.
    WeakOnFaces,
    /// A function of position and time, that may differ by region.
    Coefficient,
    /// One that may not, such as a prescribed value.
    Prescribed,
    /// A number that is known before any solve.
    Setting,
    /// A number that a solution has.
    Report,
    /// A function of a solution at each point.
    Output,
    /// The same on faces.
    OutputOnFaces,
}

impl Purpose {
    fn allows(self) -> Reads {
        match self {
            Purpose::Definition | Purpose::OutputOnFaces => Reads::MAX,
            Purpose::Weak => !(NORMAL | REDUCED),
            Purpose::WeakOnFaces => !REDUCED,
            Purpose::Coefficient => GIVEN,
            Purpose::Prescribed => PLACE | UNIFORM,
            Purpose::Setting => UNIFORM,
            Purpose::Report => REDUCED | NUMBER | UNIFORM,
            Purpose::Output => !NORMAL,
        }
    }

    /// Why it cannot read these.
    fn objection(self, reads: Reads) -> &'static str {
        match self {
            Purpose::Report => {
                "this varies over the mesh, and a report is a number; use `integral`, `minimum`, `maximum` or `at`"
            }
            Purpose::Setting => "this must be one number that is known before any solve",
            _ if reads & REDUCED != 0 => {
                "only reports and outputs can use integrals, point values and reactions; for an unknown number, use a field of type `number`"
            }
            _ if reads & NORMAL != 0 => "the normal `n` exists only in equations and integrals on a boundary",
            _ if reads & REGION != 0 => "this differs by region, but here a node must have one value",
            _ => "this is not known before a solve; here a formula may read x, y, z, t and parameters",
        }
    }
}

enum Meaning {
    Known(Tensor),
    /// A definition that has not been needed yet.
    Waiting(Arc<Formula>),
    /// One that is being lowered.
    Underway,
}

/// The names of a problem, and the graph that its formulas become.
pub struct Compiler {
    dimension: usize,
    graph: Graph,
    names: BTreeMap<String, Meaning>,
    /// The names that formulas have used.
    used: BTreeSet<String>,
    fields: Vec<Field>,
    regions: Vec<String>,
    /// The place of each table of regions.
    tables: Vec<Span>,
    reductions: Vec<Reduction>,
    /// The definitions that are being lowered, the outermost first.
    stack: Vec<String>,
    depth: usize,
    is_fixed: bool,
    /// If the mesh is revolved, the radius within which a point is on the axis.
    axis: Option<f64>,
    needs_finite: bool,
    /// The coordinates along the axes that space does not have.
    offset: [f64; 3],
}

/// The error for a misfit of the operands at these places.
fn explain(misfit: Misfit, operands: [&Span; 2], whole: &Span) -> FormError {
    match misfit {
Misfit::Untested(side) => operands[side].error("this term has no test function, but the others have; each term of a weak form needs one, as in `f*test(u)`"),
Misfit::Nonlinear => whole.error("this is not linear in the test functions; each term has exactly one, as a factor"),
}
}

impl Compiler {
    /// One for a space of from 1 to 3 dimensions, with no names of its own.
    pub fn new(dimension: usize) -> Self {
        Compiler {
            dimension: dimension.clamp(1, 3),
            graph: Graph::new(),
            names: BTreeMap::new(),
            used: BTreeSet::new(),
            fields: Vec::new(),
            regions: Vec::new(),
            tables: Vec::new(),
            reductions: Vec::new(),
            stack: Vec::new(),
            depth: 0,
            is_fixed: false,
            axis: None,
            needs_finite: true,
            offset: [0.0; 3],
        }
    }

    /// Gives values to the coordinates that space does not have, which are otherwise zero.
    pub fn set_offset(&mut self, offset: [f64; 3]) {
        self.offset = offset;
    }

    /// Says that the mesh never moves, so that `dt` needs no term for that.
    pub fn fix_mesh(&mut self) {
        self.is_fixed = true;
    }

    /// Makes a plane axisymmetric, with x as the radius. A point is on the axis if that is at most `rounding`.
    ///
    /// Vectors then have three components, and one of two is padded. Call this before adding fields.
    pub fn revolve(&mut self, rounding: f64) {
        self.axis = Some(rounding);
    }

    /// Lets constants be infinite or NaN, for a formula whose user checks its values.
    pub(crate) fn allow_any_constant(&mut self) {
        self.needs_finite = false;
    }

    /// Whether a name has been given a meaning.
    pub fn has(&self, name: &str) -> bool {
        self.names.contains_key(name)
    }

    /// Whether any formula has used a name.
    pub fn has_used(&self, name: &str) -> bool {
        self.used.contains(name)
    }

    fn add(&mut self, name: &str, meaning: Meaning) -> Result<(), FormError> {
        let objection = if !is_name(name) {
            "cannot be used in a formula; a name starts with a letter, and has only letters, digits and `_`"
        } else if RESERVED.contains(&name) {
            "already has a meaning in formulas; choose another name"
        } else if self.has(name) {
            "is named twice"
        } else {
            self.names.insert(name.to_owned(), meaning);
            return Ok(());
        };
        Err(Span::whole(name, 0).error(format!("`{name}` {objection}")))
    }

    /// Adds the next field. With `is_vector`, even one component makes a vector.
    pub fn add_field(&mut self, field: Field, is_vector: bool) -> Result<(), FormError> {
        let (first, count) = (self.fields.iter().map(Field::components).sum::<usize>(), field.components());
        if !(1..=MAX_SIDE).contains(&count) {
            return Err(Span::whole(field.name(), 0)
                .error(format!("a field in a formula has from 1 to {MAX_SIDE} components")));
        }
        let leaf = if matches!(field.interpolation(), Interpolation::Shared(_)) {
            Leaf::Number
        } else {
            Leaf::Value
        };
        let extent = if is_vector || count > 1 { Extent::Vector(count) } else { Extent::Scalar };
        let value =
            Tensor::of(extent, (first..first + count).map(|component| self.graph.leaf(leaf(component))));
        self.add(field.name(), Meaning::Known(self.padded(value)))?;
        self.fields.push(field);
        Ok(())
    }

    /// Around an axis, gives a vector of two a third entry, or a matrix of two rows a third row.
    fn padded(&self, mut value: Tensor) -> Tensor {
        let (extent, count) = match value.extent {
            Extent::Vector(2) if self.axis.is_some() => (Extent::Vector(3), 3),
            Extent::Matrix(2, 3) if self.axis.is_some() => (Extent::Matrix(3, 3), 9),
            _ => return value,
        };
        value.entries.resize(count, Entry::Plain(ZERO));
        Tensor { extent, ..value }
    }

    /// Names a parameter of the store.
    pub fn add_parameter(&mut self, name: &str, value: ValueId) -> Result<(), FormError> {
        let value = Tensor::of(Extent::Scalar, [self.graph.leaf(Leaf::Parameter(value))]);
        self.add(name, Meaning::Known(value))
    }

    /// Names a formula, which may use names that come later.
    pub fn define(&mut self, name: &str, formula: Formula) -> Result<(), FormError> {
        self.add(name, Meaning::Waiting(Arc::new(formula)))
    }

    /// Takes away a name's meaning, so that the mistake in a definition is found only once.
    pub fn forget(&mut self, name: &str) {
        self.names.remove(name);
    }

    /// The number of components of a vector in space.
    pub fn vector_length(&self) -> usize {
        if self.axis.is_some() { 3 } else { self.dimension }
    }

    /// Checks a definition, even if nothing uses it.
    pub fn check_definition(&mut self, name: &str) -> Result<(), FormError> {
        self.name(name, &Span::whole(name, 0)).map(drop)
    }

    /// The names of the regions, by their [numbers](Leaf::Region).
    pub fn regions(&self) -> &[String] {
        &self.regions
    }

    /// The leaf that is 1 in a region.
    fn region(&mut self, name: &str) -> Id {
        let number = self.regions.iter().position(|own| own == name).unwrap_or_else(|| {
            self.regions.push(name.to_owned());
            self.regions.len() - 1
        });
        self.graph.leaf(Leaf::Region(number))
    }

    /// Looks up a formula's names, checks its shapes and what it reads, and writes it out.
    pub fn lower(&mut self, formula: &Formula, purpose: Purpose) -> Result<Tensor, FormError> {
        let span = &formula.span;
        if self.depth >= MAX_DEPTH {
            return Err(
                span.error(format!("formulas and their definitions are nested more than {MAX_DEPTH} deep"))
            );
        }
        self.depth += 1;
        let value = self.lower_kind(formula, purpose);
        self.depth -= 1;
        if self.graph.is_full() {
            return Err(span.error(format!(
                "the formulas are too large: written out, they have more than {MAX_NODES} operations"
            )));
        }
        let value = value?;
        let ids = value.ids();
        if let Some(number) = ids
            .iter()
            .filter_map(|&id| self.graph.value(id))
            .find(|number| self.needs_finite && !number.is_finite())
        {
            return Err(span.error(format!("this is {number}, which is not a finite number")));
        }
        let refused = ids.iter().fold(0, |all, &id| all | self.graph.reads(id)) & !purpose.allows();
        if refused != 0 {
            return Err(span.error(purpose.objection(refused)));
        }
        if value.is_tested() && !matches!(purpose, Purpose::Definition | Purpose::Weak | Purpose::WeakOnFaces)
        {
            return Err(span.error("a test function belongs in a weak form"));
        }
        Ok(value)
    }

    fn lower_kind(&mut self, formula: &Formula, purpose: Purpose) -> Result<Tensor, FormError> {
        let span = &formula.span;
        match &formula.kind {
            Kind::Number(number) => Ok(Tensor::of(Extent::Scalar, [self.graph.constant(*number)])),
            Kind::Name(name) => {
                self.used.insert(name.clone());
                self.name(name, span)
            }
            Kind::Quoted(_) => Err(span.error("a name in quotes is a group, as in `integral(f, 'inlet')`")),
            Kind::Negative(operand) => {
                Ok(self.lower(operand, purpose)?.map(&mut self.graph, |graph, id| graph.subtract(ZERO, id)))
            }
            Kind::Not(operand) => self.not(operand, purpose),
            Kind::Power(operands) => self.power(operands, span, purpose),
            Kind::Chain(first, rest) => self.chain(first, rest, purpose),
            Kind::Call(name, at, arguments) => self.call(name, at, arguments, span, purpose),
            Kind::List(entries) => self.list(entries, span, purpose).map(|value| self.padded(value)),
            Kind::Axes(operand, axes) => self.axes(operand, axes, span, purpose),
            Kind::Indices(operand, indices) => self.indices(operand, indices, span, purpose),
            Kind::ByRegion(rows) => self.by_region(rows, span, purpose),
        }
    }

    fn name(&mut self, name: &str, span: &Span) -> Result<Tensor, FormError> {
        let formula = match self.names.get(name) {
            Some(Meaning::Known(value)) => return Ok(value.clone()),
            Some(Meaning::Waiting(formula)) => formula.clone(),
            Some(Meaning::Underway) => {
                let circle: Vec<_> = self
                    .stack
                    .iter()
                    .skip_while(|own| *own != name)
                    .map(String::as_str)
                    .chain([name])
                    .collect();
                return Err(span.error(format!("the definitions are circular: {}", circle.join(" → "))));
            }
            None => return self.built_in(name).ok_or_else(|| self.unknown(name, span)),
        };
        self.names.insert(name.to_owned(), Meaning::Underway);
        self.stack.push(name.to_owned());
        let value = self.lower(&formula, Purpose::Definition);
        self.stack.pop();
        self.names.insert(name.to_owned(), value.clone().map_or(Meaning::Waiting(formula), Meaning::Known));
        value
    }

    fn built_in(&mut self, name: &str) -> Option<Tensor> {
        let dimension = self.dimension;
        let id = match name {
            "x" | "y" | "z" => {
                let axis = usize::from(name.as_bytes()[0] - b'x');
                if axis < dimension {
                    self.graph.leaf(Leaf::Position(axis))
                } else {
                    self.graph.constant(self.offset[axis])
                }
            }
            "t" => self.graph.leaf(Leaf::Time),
            "h" => self.graph.leaf(Leaf::Size),
            "pi" | "PI" | "Pi" | "π" => self.graph.constant(std::f64::consts::PI),
            "e" => self.graph.constant(std::f64::consts::E),
            "n" => {
                let normal = Tensor::of(
                    Extent::Vector(dimension),
                    (0..dimension).map(|axis| self.graph.leaf(Leaf::Normal(axis))),
                );
                return Some(self.padded(normal));
            }
            "I" => {
                let side = self.vector_length();
                let entries = (0..side * side).map(|k| if k % (side + 1) == 0 { ONE } else { ZERO });
                return Some(Tensor::of(Extent::Matrix(side, side), entries));
            }
            _ => return None,
        };
        Some(Tensor::of(Extent::Scalar, [id]))
    }

    fn unknown(&self, name: &str, span: &Span) -> FormError {
        if function_names().any(|own| own == name) {
            return span.error(format!("`{name}` is a function, and needs its arguments in brackets"));
        }
        let known = self.names.keys().map(String::as_str).chain(RESERVED).chain(SHADOWED);
        span.error(format!("`{name}` is unknown; {}", suggest(name, known)))
    }

    /// Lowers what must be one number with no test function, in a `whole` that is not linear in it.
    fn number(&mut self, formula: &Formula, whole: &Span, purpose: Purpose) -> Result<Id, FormError> {
        let value = self.lower(formula, purpose)?;
        if value.extent.numeric() != Extent::Scalar {
            return Err(formula.span.error(format!("this is {}, but a scalar is needed here", value.extent)));
        }
        value.entries[0].plain().map_err(|misfit| explain(misfit, [whole; 2], whole))
    }

    fn call(
        &mut self,
        name: &str,
        at: &Span,
        arguments: &[Formula],
        span: &Span,
        purpose: Purpose,
    ) -> Result<Tensor, FormError> {
        let Some(counts) = argument_counts(name) else {
            if self.has(name) || self.built_in(name).is_some() {
                return Err(at.error(format!(
                    "`{name}` is no function; a product needs its sign, as in `{name}*(…)`"
                )));
            }
            return Err(
                at.error(format!("the function `{name}` is unknown; {}", suggest(name, function_names())))
            );
        };
        if !counts.contains(&arguments.len()) {
            let wanted = match (*counts.start(), *counts.end()) {
                (1, 1) => "one argument".to_owned(),
                (least, most) if least == most => format!("{least} arguments"),
                (least, usize::MAX) => format!("{least} or more arguments"),
                (least, most) => format!("{least} to {most} arguments"),
            };
            let has_numbers = arguments.windows(2).any(|pair| {
                matches!(pair[1].kind, Kind::Number(_))
                    && pair[0].span.bytes.end + 1 == pair[1].span.bytes.start
            });
            let hint = if has_numbers { "; a decimal has a point, not a comma" } else { "" };
            return Err(span.error(format!("`{name}` takes {wanted}, not {}{hint}", arguments.len())));
        }
        if CALCULUS.contains(&name) {
            self.calculus(name, &arguments[0], span, purpose)
        } else if name == "mode" {
            self.along_mode(&arguments[0], span, purpose)
        } else if REDUCTIONS.contains(&name) {
            self.reduction(name, arguments, span)
        } else if ALGEBRA.iter().any(|own| own.0 == name) {
            self.algebra(name, arguments, span, purpose)
        } else {
            self.function(name, arguments, span, purpose)
        }
    }
}

fn function_names<'a>() -> impl Iterator<Item = &'a str> {
    let special =
        CALCULUS.into_iter().chain(ALGEBRA.map(|own| own.0)).chain(REDUCTIONS).chain(["if", "mode"]);
    special
        .chain(PAIR_FUNCTIONS.iter().map(|own| own.0).filter(|name| is_name(name)))
        .chain(FUNCTIONS.iter().map(|own| own.0))
}

/// How many arguments a function takes, if there is one of this name.
fn argument_counts(name: &str) -> Option<std::ops::RangeInclusive<usize>> {
    Some(match name {
        "if" => 3..=3,
        "min" | "max" => 2..=usize::MAX,
        "integral" | "minimum" | "maximum" => 1..=3,
        "mode" => 1..=1,
        _ if pair_function(name).is_some() || REDUCTIONS.contains(&name) => 2..=2,
        _ if function(name).is_some() || CALCULUS.contains(&name) => 1..=1,
        _ => ALGEBRA.iter().find(|own| own.0 == name).map(|own| own.1..=own.1)?,
    })
}
