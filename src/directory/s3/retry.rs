//! How often, and how soon, a failed request is repeated.

use std::time::Duration;

use crate::host;

const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// No attempt starts later than this after the first has failed. The first one's own time does not
/// count, or a long transfer would never get a second.
const PATIENCE: Duration = Duration::from_secs(120);

/// The attempts that are left for one request.
pub(super) struct Attempts {
    left: u32,
    pause: Duration,
    first_failure: Option<Duration>,
}

impl Attempts {
    pub fn new(most: u32) -> Self {
        Self { left: most.saturating_sub(1), pause: FIRST_PAUSE, first_failure: None }
    }

    /// Pauses and says `true`, unless it is time to give up.
    pub async fn again(&mut self) -> bool {
        let now = host::monotonic();
        let first_failure = *self.first_failure.get_or_insert(now);
        if self.left == 0 || now >= first_failure + PATIENCE {
            return false;
        }
        // Without jitter, requests that failed together would return together.
        let mut jitter = [0];
        let _ = host::random(&mut jitter);
        tokio::time::sleep(self.pause / 2 + self.pause * jitter[0].into() / 512).await;
        self.left -= 1;
        self.pause = (self.pause * 2).min(LONGEST_PAUSE);
        true
    }
}
