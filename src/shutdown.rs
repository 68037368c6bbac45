//! The signal to stop.

use tokio::sync::watch;

/// Shared by everything that must end when the service does.
#[derive(Clone, Default)]
pub(crate) struct Shutdown(watch::Sender<bool>);

impl Shutdown {
    pub fn begin(&self) {
        self.0.send_replace(true);
    }

    pub fn has_begun(&self) -> bool {
        *self.0.borrow()
    }

    pub fn begun(&self) -> impl Future<Output = ()> + use<> {
        let mut receiver = self.0.subscribe();
        // With every sender gone there is no service left either.
        async move { drop(receiver.wait_for(|begun| *begun).await) }
    }
}
