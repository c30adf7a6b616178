//! `org.paneld.Tft1`

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use zbus::object_server::SignalEmitter;
use zbus::{Connection, fdo, interface};

use super::error::Result;
use super::panel::PanelHandle;

pub struct Tft(pub PanelHandle);

#[interface(name = "org.paneld.Tft1", introspection_docs = false)]
impl Tft {
    #[zbus(property)]
    fn intervals(&self) -> BTreeMap<&'static str, f64> {
        self.0.panel.status().measurements.named().collect()
    }

    #[zbus(property)]
    fn misses(&self) -> u32 {
        self.0.panel.status().measurements.misses
    }

    #[zbus(property)]
    fn last_miss(&self) -> String {
        self.0.panel.status().measurements.describe_last_miss()
    }

    #[zbus(property)]
    fn real_time(&self) -> bool {
        self.0.panel.real_time.load(Relaxed)
    }

    #[zbus(property)]
    fn idle(&self) -> bool {
        self.0.panel.status().is_idle
    }

    async fn wake(&self, #[zbus(connection)] connection: &Connection) -> Result<()> {
        self.0.request(connection, |_| {}).await
    }

    fn press(&self, key: &str, long: bool) -> fdo::Result<()> {
        self.0.press(key, long, None)
    }

    #[zbus(signal)]
    pub async fn key(
        emitter: &SignalEmitter<'_>,
        key: &str,
        action: &str,
        layers: &[u64],
    ) -> zbus::Result<()>;

    #[zbus(signal)]
    pub async fn real_key(
        emitter: &SignalEmitter<'_>,
        key: &str,
        action: &str,
        layers: &[u64],
    ) -> zbus::Result<()>;
}
