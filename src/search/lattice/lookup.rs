//! Looking a lattice's words up, to find the edges that a path can take in one segment.

use super::{LOOKUP_STEPS, LatticeReader, missing_test};
use crate::error::Result;
use crate::query::lattice::{END, Edge, Node, START, TokenTest};
use crate::search::places::{WordLists, lists_of_pattern};
use crate::segment::{Access, Form, Terms};

/// The two dictionaries of an attribute. One cursor serves many words that start alike.
struct Dictionaries<'a> {
    stems: Terms<'a>,
    forms: Terms<'a>,
}

/// Which tests are looked up in a round. A pattern may scan a dictionary, so it waits until the
/// rest of its path is known to be there.
#[derive(Clone, Copy, PartialEq)]
enum Round {
    WholeWords,
    All,
}

impl LatticeReader<'_> {
    pub(super) fn find_live_edges(&mut self) -> Result<()> {
        let mut dictionaries = Dictionaries {
            stems: self.segment.terms(self.lattice.attribute, Access::Cached),
            forms: self.segment.forms(self.lattice.attribute, Access::Cached),
        };
        self.prune(Round::WholeWords, &mut dictionaries)?;
        self.prune(Round::All, &mut dictionaries)
    }

    /// Drops the edges that no path of the segment's words takes.
    fn prune(&mut self, round: Round, dictionaries: &mut Dictionaries<'_>) -> Result<()> {
        // Going backwards meets the ends of words first, and fewer of those are words themselves.
        let mut leads_to_end: Vec<Node> = vec![END];
        let mut kept = Vec::new();
        for edge in std::mem::take(&mut self.live).into_iter().rev() {
            // The nodes descend, and the one that is wanted is most often among the last.
            if leads_to_end.iter().rev().any(|&node| node == edge.to)
                && self.may_match(edge, round, dictionaries)?
            {
                if leads_to_end.last() != Some(&edge.from) {
                    leads_to_end.push(edge.from);
                }
                kept.push(edge);
            }
        }
        let mut reached = vec![START];
        for edge in kept.into_iter().rev() {
            if reached.iter().rev().any(|&node| node == edge.from) {
                reached.push(edge.to);
                self.live.push(edge);
            }
        }
        Ok(())
    }

    fn may_match(
        &mut self,
        edge: &Edge,
        round: Round,
        dictionaries: &mut Dictionaries<'_>,
    ) -> Result<bool> {
        // A marker that is required is seldom there, so it is looked up first.
        for condition in &edge.conditions {
            if self.analyzer.has_markers() && (condition.is_required || round == Round::All) {
                let mut is_there = false;
                for &marker in &condition.any_of {
                    is_there |= self.look_up(marker, dictionaries)?;
                }
                if condition.is_required && !is_there {
                    return Ok(false);
                }
            }
        }
        let is_pattern = matches!(self.lattice.tests.get(edge.test), Some(TokenTest::Pattern(_)));
        Ok(is_pattern && round == Round::WholeWords || self.look_up(edge.test, dictionaries)?)
    }

    /// Finds the lists of a test, once, and says whether there are any.
    fn look_up(&mut self, test: usize, dictionaries: &mut Dictionaries<'_>) -> Result<bool> {
        let Dictionaries { stems, forms } = dictionaries;
        let slot = self.lists.get_mut(test).ok_or_else(missing_test)?;
        if let Some(lists) = slot {
            return Ok(!lists.is_empty());
        }
        self.held.tick(LOOKUP_STEPS)?;
        let lists = slot.insert(Vec::new());
        match self.lattice.tests.get(test).ok_or_else(missing_test)? {
            TokenTest::Stem(text) | TokenTest::Marker(text) => {
                lists.extend(stems.get(text.as_bytes())?.map(WordLists::of_stem));
            }
            TokenTest::Written { word, stem } => {
                if forms.get(word.as_bytes())?.is_some() {
                    let stem = stems.get_stem(stem.as_bytes())?;
                    lists.push(match forms.form(&mut Vec::new())? {
                        Form::Own(written) => WordLists { written, stem },
                        Form::Alias => WordLists::of_stem(stem),
                    });
                }
            }
            TokenTest::Pattern(pattern) => {
                let attribute = self.lattice.attribute;
                let held = &mut self.held;
                lists_of_pattern(self.context, self.segment, attribute, pattern, lists, held)?;
            }
        }
        Ok(!lists.is_empty())
    }
}
