use std::collections::VecDeque;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_util::stream::{self, BoxStream};
use futures_util::{FutureExt, Stream, StreamExt};
use zbus::MessageStream;

use crate::connection::{DaemonConnection, NAME};
use crate::{Client, Error, Result, Status};

/// What happened to a panel.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Change {
    /// It is new, or a property has changed.
    Updated(Status),
    /// The panel of this name has gone, with a reload or with the daemon.
    Removed(String),
}

/// A stream of changes. A reader that falls behind gets the latest state rather than a backlog.
/// It follows the daemon through restarts, and ends when the bus or the simulator does.
pub struct Changes(BoxStream<'static, Change>);

struct Follower {
    client: Client,
    signals: MessageStream,
    known: Vec<Status>,
    news: VecDeque<Change>,
}

impl Changes {
    pub(crate) async fn new(client: Client) -> Result<Self> {
        // On a connection of their own, unread signals cannot hold up the answers to calls.
        let connection = DaemonConnection::open(client.daemon.bus.clone()).await?.connection;
        let signals = MessageStream::from(&connection);
        let bus = "org.freedesktop.DBus";
        let rules = [
            format!("sender='{NAME}'"),
            format!("sender='{bus}',member='NameOwnerChanged',arg0='{NAME}'"),
        ];
        for rule in rules.iter().filter(|_| connection.is_bus()) {
            let rule = format!("type='signal',{rule}");
            let added = connection.call_method(
                Some(bus),
                "/org/freedesktop/DBus",
                Some(bus),
                "AddMatch",
                &rule,
            );
            added.await.map_err(Error::of)?;
        }
        let mut follower = Follower { client, signals, known: Vec::new(), news: VecDeque::new() };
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
            self.signals.next().await?.ok()?;
            while let Some(Some(Ok(_))) = self.signals.next().now_or_never() {}
            self.look().await;
        }
        Some((self.news.pop_front()?, self))
    }

    async fn look(&mut self) {
        let now = self.client.status().await.unwrap_or_default();
        let gone = self.known.iter().filter(|old| now.iter().all(|new| new.name != old.name));
        self.news.extend(gone.map(|old| Change::Removed(old.name.clone())));
        self.news.extend(
            now.iter().filter(|new| !self.known.contains(new)).cloned().map(Change::Updated),
        );
        self.known = now;
    }
}
