//! A lattice in the making, which keeps only the paths that differ from what was typed.
//!
//! The typed words have been searched for already. Leaving their path out means that a total does
//! not read their positions twice, and that most words need no lattice at all.

use crate::analysis::markers::{self, Gap};
use crate::codec::LeanSort;
use crate::query::Plan;
use crate::query::lattice::{END, Fallback, Lattice, Node, START, TokenTest};
use crate::schema::AttributeId;

pub(super) const HYPHEN: &str = Gap::Hyphen.marker();
pub(super) const APOSTROPHE: &str = Gap::Apostrophe.marker();
pub(super) const DOT: &str = Gap::Dot.marker();
pub(super) const COMMA: &str = Gap::Comma.marker();
pub(super) const COLON: &str = Gap::Colon.marker();
pub(super) const SLASH: &str = Gap::Slash.marker();
pub(super) use markers::{GROUP, STOP};

const LANES: usize = 8;

/// A place between two words. Paths that pass one offset in different lanes do not meet there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Place(Node);

impl Place {
    pub const START: Self = Self(START);
    pub const END: Self = Self(END);

    /// The place at `offset` in a text of length `len`. Its two ends belong to every lane.
    pub fn at(offset: usize, len: usize, lane: usize) -> Self {
        debug_assert!(lane < LANES);
        match offset {
            0 => Self::START,
            _ if offset == len => Self::END,
            _ => Self((offset * LANES + lane) as Node),
        }
    }

    /// Each inner place is two nodes: for the path as typed, and for those that have left it.
    fn node(self, course: Course) -> Node {
        match (self, course) {
            (Self::START | Self::END, _) => self.0,
            (_, Course::AsTyped) => 2 * self.0,
            (_, Course::Respelt) => 2 * self.0 + 1,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Course {
    AsTyped,
    Respelt,
}

/// One word of a spelling.
pub(super) struct Step {
    from: Place,
    to: Place,
    test: TokenTest,
    course: Course,
    required: Vec<String>,
    forbidden: Vec<&'static str>,
    forbidden_next: Vec<&'static str>,
}

impl Step {
    /// The word must have one of these markers, unless there are none.
    pub fn require(&mut self, any_of: &[&str]) -> &mut Self {
        self.required.extend(any_of.iter().map(|&marker| marker.to_owned()));
        self
    }

    /// The word, which starts as `after` does, must follow `before` across a gap. As with
    /// [`require`](Self::require), it is enough that one such demand is met.
    pub fn require_seam(&mut self, before: &str, gap: Gap, after: &str) -> &mut Self {
        let seam = markers::seam(before, gap, after);
        if !self.required.contains(&seam) {
            self.required.push(seam);
        }
        self
    }

    /// The word must have none of these markers.
    pub fn forbid(&mut self, markers: &[&'static str]) -> &mut Self {
        self.forbidden.extend(markers);
        self
    }

    /// The word after this one must have none of these markers.
    pub fn forbid_next(&mut self, markers: &[&'static str]) -> &mut Self {
        self.forbidden_next.extend(markers);
        self
    }

    /// Says that the word is one of those that were typed.
    pub fn keep_as_typed(&mut self) -> &mut Self {
        self.course = Course::AsTyped;
        self
    }
}

/// A step, between two nodes of the lattice.
struct Link<'d> {
    from: Node,
    to: Node,
    step: &'d Step,
}

#[derive(Default)]
pub(super) struct Draft {
    steps: Vec<Step>,
}

impl Draft {
    /// Adds a word. It does no harm if no path takes it.
    #[expect(clippy::indexing_slicing, reason = "the step has just been pushed")]
    pub fn step(&mut self, from: Place, to: Place, test: TokenTest) -> &mut Step {
        let index = self.steps.len();
        self.steps.push(Step {
            from,
            to,
            test,
            course: Course::Respelt,
            required: Vec::new(),
            forbidden: Vec::new(),
            forbidden_next: Vec::new(),
        });
        &mut self.steps[index]
    }

    /// The word after each spelling so far must have none of these markers.
    pub fn forbid_after_end(&mut self, markers: &[&'static str]) {
        for step in self.steps.iter_mut().filter(|step| step.to == Place::END) {
            step.forbid_next(markers);
        }
    }

    /// `None` if no path differs from the typed one.
    pub fn finish(&self, attribute: AttributeId, fallback: Fallback) -> Option<Plan> {
        let mut lattice = Lattice::new(attribute, fallback);
        for Link { from, to, step } in self.links() {
            let mut edge = lattice.edge(from, to, step.test.clone());
            if !step.required.is_empty() {
                edge = edge.require(&Vec::from_iter(step.required.iter().map(String::as_str)));
            }
            if !step.forbidden.is_empty() {
                edge = edge.forbid(&step.forbidden);
            }
            if !step.forbidden_next.is_empty() {
                edge.forbid_next(&step.forbidden_next);
            }
        }
        (!lattice.edges.is_empty()).then(|| Plan::Lattice(lattice.into()))
    }

    /// The links that lie on a path from start to end with a respelt word on it.
    fn links(&self) -> Vec<Link<'_>> {
        let mut links = Vec::new();
        for step in &self.steps {
            if step.to != Place::END || step.course == Course::Respelt {
                let from = step.from.node(Course::AsTyped);
                links.push(Link { from, to: step.to.node(step.course), step });
            }
            if step.from != Place::START {
                let from = step.from.node(Course::Respelt);
                links.push(Link { from, to: step.to.node(Course::Respelt), step });
            }
        }
        // Links lead to higher nodes, so one pass in each direction finds the dead ends.
        links.lean_sort_by_key(|link| link.from);
        let mut reached = vec![START];
        links.retain(|link| spread(&mut reached, link.from, link.to));
        links.reverse();
        let mut reached = vec![END];
        links.retain(|link| spread(&mut reached, link.to, link.from));
        links.reverse();
        links
    }
}

/// Whether `source` has been reached. If so, `target` now is too.
fn spread(reached: &mut Vec<Node>, source: Node, target: Node) -> bool {
    let is_reached = reached.contains(&source);
    if is_reached && !reached.contains(&target) {
        reached.push(target);
    }
    is_reached
}
