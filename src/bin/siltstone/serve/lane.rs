//! The lanes that requests are let into.

/// Each lane has its own places, so that searches, changes and probes cannot crowd each other out.
#[derive(Clone, Copy, PartialEq)]
pub enum Lane {
    Read,
    Write,
    Status,
}

impl Lane {
    pub const ALL: [Self; 3] = [Self::Read, Self::Write, Self::Status];

    pub fn name(self) -> &'static str {
        match self {
            Self::Read => "read",
            Self::Write => "write",
            Self::Status => "status",
        }
    }
}
