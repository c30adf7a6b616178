use std::collections::VecDeque;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_util::stream::{self, BoxStream, Fuse};
use futures_util::{FutureExt, Stream, StreamExt};
use zbus::{Message, OwnedObjectPath};

use crate::connection::{NAME, THE_BUS};
use crate::status::Interfaces;
use crate::{Client, Result, Status};

/// What happened to a panel.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Change {
    /// It is new, has been made anew by a reload or a restart, or a property has changed.
    Updated(Status),
    /// The panel of this name has gone, with a reload or with the daemon.
    Removed(String),
}

/// A stream of changes. A reader that falls behind gets the latest state rather than a backlog.
/// It follows the daemon through restarts, and ends when the bus or the simulator does.
pub struct Changes(BoxStream<'static, Change>);

struct Follower {
    client: Client,
    signals: Fuse<BoxStream<'static, Message>>,
    known: Vec<Status>,
    /// The panels that have lost their layers, though they may look the same.
    made_anew: Vec<String>,
    news: VecDeque<Change>,
}

impl Changes {
    pub(crate) async fn new(client: Client) -> Result<Self> {
        let rules = [
            format!("sender='{NAME}',interface='org.freedesktop.DBus.Properties'"),
            format!("sender='{NAME}',interface='org.freedesktop.DBus.ObjectManager'"),
            format!("sender='{THE_BUS}',member='NameOwnerChanged',arg0='{NAME}'"),
        ];
        let signals = client.daemon.signals(&rules).await?.fuse();
        let mut follower = Follower {
            client,
            signals,
            known: Vec::new(),
            made_anew: Vec::new(),
            news: VecDeque::new(),
        };
        follower.look().await;
        Ok(Self(stream::unfold(follower, Follower::next).fuse().boxed()))
    }

    /// Waits for the next change, for callers without a stream library.
    pub async fn next_change(&mut self) -> Option<Change> {
        self.0.next().await
    }
}

impl Stream for Changes {
    type Item = Change;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Change>> {
        self.0.poll_next_unpin(context)
    }
}

impl Follower {
    async fn next(mut self) -> Option<(Change, Self)> {
        while self.news.is_empty() {
            let first = self.signals.next().await?;
            let mut matters = self.note(&first);
            while let Some(Some(signal)) = self.signals.next().now_or_never() {
                matters |= self.note(&signal);
            }
            if matters {
                self.look().await;
            }
        }
        Some((self.news.pop_front()?, self))
    }

    /// Tells whether a status may have changed.
    fn note(&mut self, signal: &Message) -> bool {
        match signal.header().member().map(|member| member.as_str()) {
            Some("NameOwnerChanged") => {
                self.made_anew.extend(self.known.iter().map(|panel| panel.name.clone()));
            }
            Some("InterfacesAdded") => {
                let added = signal.body().deserialize::<(OwnedObjectPath, Interfaces)>().ok();
                let panel = added.as_ref().and_then(|(path, _)| path.split_once("/panel/"));
                self.made_anew.extend(panel.map(|(_, name)| name.to_owned()));
            }
            Some("InterfacesRemoved" | "PropertiesChanged") => {}
            _ => return false,
        }
        true
    }

    async fn look(&mut self) {
        let now = self.client.status().await.unwrap_or_default();
        let gone = self.known.iter().filter(|old| now.iter().all(|new| new.name != old.name));
        self.news.extend(gone.map(|old| Change::Removed(old.name.clone())));
        let made_anew = std::mem::take(&mut self.made_anew);
        let is_news = |new: &&Status| !self.known.contains(new) || made_anew.contains(&new.name);
        self.news.extend(now.iter().filter(is_news).cloned().map(Change::Updated));
        self.known = now;
    }
}
