//! Who is affiliated to which group, and who is told when that changes (TS 24.379 9.2.2).

mod device;
mod roster;
mod watchers;

pub use device::DeviceView;
pub(crate) use device::{Device, Standing, made_up_client_id};
pub(crate) use roster::{Change, GroupPolicy, GroupState, Roster};
pub(crate) use watchers::{Notify, Package, Watch, Watchers};
