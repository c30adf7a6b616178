//! `panelctl pages`

mod actions;
mod complaints;
mod file_changes;
mod job_process;
mod notices;
mod pages_file;
mod pictures;
mod print;
mod runner;
mod values;

use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::Duration;

use pages_file::PagesFile;
use paneld_client::Error;
use paneld_core::clock::Moment;
use paneld_linux::clock;
use runner::Show;
use tokio::signal::unix::{SignalKind, signal};
use tokio::time::sleep;
use values::{next_tick, reap_orphans};

use crate::args;
use crate::shared::cog_handle::CogHandle;
use crate::shared::failure::{Failure, Outcome};
use crate::shared::live::LiveLayer;
use crate::shared::output::warn;
use crate::shared::target::Target;

const LOOK_FOR_EDITS: Duration = Duration::from_secs(2);
const LOOK_FOR_THE_DAEMON: Duration = Duration::from_millis(500);

pub async fn run(target: &Target, options: &args::Pages) -> Outcome {
    let mut file = PagesFile::new(options);
    let loaded = file.load()?;
    if options.check {
        return print::check(&file.name(), &loaded.0);
    }
    let (mut hang_up, mut terminate, mut interrupt) = (
        signal(SignalKind::hangup())?,
        signal(SignalKind::terminate())?,
        signal(SignalKind::interrupt())?,
    );
    let mut stop = std::pin::pin!(async {
        tokio::select! { _ = terminate.recv() => libc::SIGTERM, _ = interrupt.recv() => libc::SIGINT }
    });
    if options.print {
        // Dropping the work ends its commands.
        let signal = tokio::select! {
            printed = print::print(&loaded.0) => return printed,
            signal = &mut stop => signal,
            _ = hang_up.recv() => libc::SIGHUP,
        };
        return Err(Failure::Exit(ExitStatus::from_raw(signal)));
    }
    let mut show = tokio::select! {
        live = wait_for_the_daemon(target, options.priority) => Show::new(live?, loaded),
        _ = &mut stop => return Ok(()),
    };
    let (mut look_for_edits, mut must_reload) = (Moment::ZERO, false);
    loop {
        if must_reload || look_for_edits <= clock::now() {
            look_for_edits = next_tick(LOOK_FOR_EDITS);
            reap_orphans();
            if std::mem::take(&mut must_reload) || file.was_edited() {
                match file.load() {
                    Ok(loaded) => show = show.with_pages(loaded),
                    Err(why) => warn(format!("{why}. The old pages keep running")),
                }
            }
        }
        let due = show.step().await.map_or(look_for_edits, |due| due.min(look_for_edits));
        tokio::select! {
            () = sleep(due.saturating_duration_since(clock::now())) => {}
            _ = hang_up.recv() => must_reload = true,
            _ = &mut stop => break,
            event = show.wait() => if let Some(event) = event {
                tokio::select! { () = show.handle(event) => {}, _ = &mut stop => break }
            },
        }
    }
    show.end().await;
    Ok(())
}

/// It may be started before the daemon is, or before that has the panel.
async fn wait_for_the_daemon(target: &Target, priority: i32) -> Outcome<LiveLayer> {
    let (mut target, mut has_said) = (target.clone(), false);
    loop {
        let open = async {
            let cog: CogHandle = target.cog_handle().await?;
            let live = LiveLayer::create(cog, "panelctl pages".into(), priority)
                .await?
                .with_keys()
                .await?;
            live.warn_if_covered().await?;
            Ok(live)
        };
        match open.await {
            Err(
                why @ (Failure::NoBus(_)
                | Failure::Daemon(Error::NotRunning | Error::NoSuchPanel(_) | Error::Gone)),
            ) => {
                if !std::mem::replace(&mut has_said, true) {
                    warn(format!("waiting, since {why}"));
                }
            }
            outcome => return outcome,
        }
        target.may_start = false;
        sleep(LOOK_FOR_THE_DAEMON).await;
    }
}
