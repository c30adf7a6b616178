//! `panelctl status` lists the panels and their state, as a table or as JSON.

use std::io::{self, Write};

use embedded_graphics_core::prelude::{Point, Size};
use embedded_graphics_core::primitives::Rectangle;
use paneld_client::{StackEntry, StackKind, Statistics, Status, TftStatus};
use serde::{Serialize, Serializer};
use serde_json::json;

use crate::shared::cog_handle::describe_entry;
use crate::shared::failure::Outcome;
use crate::shared::output::print_line;
use crate::shared::target::Target;

/// Everything that `panelctl status` prints about one panel.
#[derive(Serialize)]
struct PanelReport {
    /// The panel's properties, such as its name, model and state.
    #[serde(flatten)]
    status: Status,
    /// A COG's counters of frames, bytes and errors. `None` for a TFT.
    #[serde(skip_serializing_if = "Option::is_none")]
    statistics: Option<Statistics>,
    /// A COG's notices and layers, from the top down. Empty for a TFT.
    #[serde(serialize_with = "serialize_stack")]
    stack: Vec<StackEntry>,
}

/// Serialises a panel's notices and layers as the `stack` array of `panelctl status --json`.
fn serialize_stack<S: Serializer>(stack: &[StackEntry], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(stack.iter().map(|entry| {
        let Rectangle { top_left: corner, size } = entry.area;
        json!({
            "kind": if entry.kind == StackKind::Notice { "notice" } else { "layer" },
            "name": entry.name,
            "program": entry.program,
            "priority": entry.priority,
            "area": [corner.x, corner.y, size.width, size.height],
            "visible": entry.visible,
            "seconds_left": entry.time_left.map(|left| left.as_secs_f64()),
        })
    }))
}

/// The top-level object that `panelctl status --json` prints.
#[derive(Serialize)]
struct Listing {
    panels: Vec<PanelReport>,
}

/// Prints the status of every panel, or only of the one that `--panel` names. The output is JSON if
/// `json` is true.
pub async fn run(target: &Target, json: bool) -> Outcome {
    let client = target.client().await?;
    let statuses = match &target.panel {
        Some(name) => vec![client.panel(name).await?.status().await?],
        None => client.status().await?,
    };
    let mut panels = Vec::new();
    for status in statuses {
        let panel = client.panel_of(&status);
        let mut report = PanelReport { status, statistics: None, stack: Vec::new() };
        if report.status.cog().is_some() {
            report.statistics = Some(panel.statistics().await?);
            // An older daemon, or its D-Bus policy, does not offer the stack.
            report.stack = panel.stack().await.unwrap_or_default();
        }
        panels.push(report);
    }
    if json {
        serde_json::to_writer_pretty(io::stdout(), &Listing { panels }).map_err(io::Error::from)?;
        return Ok(writeln!(io::stdout())?);
    }
    if panels.is_empty() {
        return print_line("No panels are configured. Run `sudo panelctl setup` to add one.");
    }
    for line in table(&panels) {
        print_line(line)?;
    }
    print_line("")?;
    for line in panels.iter().flat_map(detail_lines) {
        print_line(line)?;
    }
    Ok(())
}

/// Returns the lines of the summary table: a header, and then a row for each panel.
fn table(panels: &[PanelReport]) -> Vec<String> {
    let header =
        ["PANEL", "MODEL", "SIZE", "STATE", "BRIGHTNESS", "CONTRAST", "FPS"].map(String::from);
    let number = |value: Option<u32>| value.map_or("-".into(), |value| value.to_string());
    let mut rows = vec![header];
    for PanelReport { status, .. } in panels {
        rows.push([
            status.name.clone(),
            status.model.clone(),
            format!("{}x{}", status.width, status.height),
            format!("{}{}", status.state, if status.is_idle() { ", idle" } else { "" }),
            number(status.brightness),
            number(status.cog().map(|cog| cog.contrast)),
            number(status.cog().map(|cog| cog.refresh_rate)),
        ]);
    }
    let mut lines = Vec::new();
    for row in &rows {
        let mut line = String::new();
        for (column, cell) in row.iter().enumerate() {
            let width = rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
            line += &format!("{cell:width$}  ");
        }
        lines.push(line.trim_end().into());
    }
    lines
}

/// Returns the lines about one panel that follow the table: its fault, and a COG's counters,
/// notices and layers, or a TFT's timing. Each line starts with the panel's name.
fn detail_lines(report: &PanelReport) -> Vec<String> {
    let PanelReport { status, statistics, stack } = report;
    let mut lines = Vec::new();
    if let Some(fault) = &status.fault {
        lines.push(format!("fault: {fault}"));
    }
    if let Some(cog) = status.cog()
        && let Some(Statistics { frames, bytes, errors, layers, notices, .. }) = statistics
    {
        if let Some(path) = &cog.framebuffer {
            lines.push(format!("framebuffer {path}"));
        }
        let inverted = if cog.inverted { ", inverted" } else { "" };
        lines.push(format!(
            "frames {frames}, bytes {bytes}, errors {errors}, layers {layers}, notices {notices}{inverted}"
        ));
        for (index, entry) in stack.iter().enumerate() {
            let Point { x, y } = entry.area.top_left;
            let Size { width, height } = entry.area.size;
            let is_partial = width != status.width || height != status.height;
            let area =
                if is_partial { format!(" at {x},{y},{width},{height}") } else { String::new() };
            let position = if index == 0 { "on top:" } else { "below: " };
            lines.push(format!("{position} {}{area}", describe_entry(entry)));
        }
    }
    if let Some(tft) = status.tft() {
        lines.extend(tft_lines(tft));
    }
    lines.into_iter().map(|line| format!("{}: {line}", status.name)).collect()
}

/// Returns the lines that report on a TFT's power sequence: the measured intervals, the scheduling
/// priority and how often an interval exceeded its upper limit.
fn tft_lines(tft: &TftStatus) -> Vec<String> {
    let mut lines = Vec::new();
    let mut intervals: Vec<_> = tft.intervals_ms.iter().collect();
    // Sorting by length puts T11 after T9.
    intervals.sort_by_key(|(name, _)| name.len());
    let intervals: Vec<_> = intervals.iter().map(|(name, ms)| format!("{name} {ms:.1}")).collect();
    if !intervals.is_empty() {
        lines.push(format!("measured in ms: {}", intervals.join(", ")));
    }
    let priority = if tft.real_time { "real-time" } else { "ordinary" };
    let last = tft.last_miss.as_ref().map(|miss| format!(" (last: {miss})")).unwrap_or_default();
    lines.push(format!("{priority} priority, misses {}{last}", tft.misses));
    lines
}
