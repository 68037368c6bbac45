//! A method that is set up inside the first step, so that the set-up can be interrupted.

use crate::Status;
use crate::method::Method;
use crate::stop::Halt;

/// Holds `S`, what the method is made from, until there is a method.
pub struct Deferred<T, S> {
    start: Option<S>,
    method: Option<Box<dyn Method<T>>>,
}

impl<T, S> Deferred<T, S> {
    pub fn new(start: S) -> Self {
        Self { start: Some(start), method: None }
    }

    pub fn get(&self) -> Option<&dyn Method<T>> {
        self.method.as_deref()
    }

    /// A set-up that was interrupted is not tried again.
    pub fn get_or_start(
        &mut self,
        set_up: impl FnOnce(S) -> Result<Box<dyn Method<T>>, Halt>,
    ) -> Result<&mut Box<dyn Method<T>>, Halt> {
        if let Some(start) = self.start.take() {
            self.method = Some(set_up(start)?);
        }
        self.method.as_mut().ok_or(Halt(Status::Stalled))
    }
}
