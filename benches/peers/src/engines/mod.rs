//! The engines, each behind the same calls.

pub mod casbin;
pub mod cedar;
pub mod floor;
pub mod lictor;
pub mod regorus;
mod slices;

use anyhow::Result;

pub trait Engine {
    /// A request in the engine's own types. It holds nothing that comes from the policies.
    type Request<'json>;

    fn build<'json>(&self, json: &'json [u8]) -> Result<Self::Request<'json>>;

    /// Builds again what a decision has used up of a request. Like building, it is not timed.
    fn restore(_request: &Self::Request<'_>) {}

    /// Whether the request is allowed.
    fn decide(&mut self, request: &Self::Request<'_>) -> Result<bool>;

    fn decide_json(&mut self, json: &[u8]) -> Result<bool> {
        let request = self.build(json)?;
        self.decide(&request)
    }
}
