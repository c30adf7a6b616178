//! Converts Markdown to roff, the format of man pages. Only the Markdown that the manual's pages on
//! configuration use is supported.

use std::mem::take;

use pulldown_cmark::{Event, HeadingLevel, Options, Parser, Tag, TagEnd};

/// Converts `markdown` to the body of a man page. The top-level heading becomes DESCRIPTION. Table
/// rows become tagged paragraphs, which fit any terminal width, unlike a roff table.
pub fn from_markdown(markdown: &str) -> String {
    let mut page = String::new();
    // The text of the current block, already converted to roff.
    let mut text = String::new();
    let mut header = Vec::new();
    let mut cells = Vec::new();
    for event in Parser::new_ext(markdown, Options::ENABLE_TABLES) {
        match event {
            Event::Text(words) => text += &escape(&words),
            Event::Code(code) => text += &format!("\\fB{}\\fR", escape(&code)),
            Event::SoftBreak => text.push(' '),
            Event::Start(
                Tag::Paragraph
                | Tag::Heading { .. }
                | Tag::CodeBlock(_)
                | Tag::TableCell
                | Tag::Item,
            ) => text.clear(),
            Event::End(TagEnd::Heading(HeadingLevel::H1)) => page += ".SH DESCRIPTION\n",
            Event::End(TagEnd::Heading(HeadingLevel::H2)) => {
                page += &format!(".SH {}\n", text.to_uppercase());
            }
            Event::End(TagEnd::Heading(_)) => page += &format!(".SS {text}\n"),
            Event::End(TagEnd::Paragraph) => page += &format!(".PP\n\\&{text}\n"),
            Event::End(TagEnd::Item) => page += &format!(".IP \\(bu 2\n\\&{text}\n"),
            Event::End(TagEnd::CodeBlock) => page += &format!(".PP\n.RS 4\n.EX\n{text}.EE\n.RE\n"),
            Event::End(TagEnd::TableCell) => cells.push(text.clone()),
            Event::End(TagEnd::TableHead) => header = take(&mut cells),
            Event::End(TagEnd::TableRow) => page += &table_row(&header, &take(&mut cells)),
            _ => {}
        }
    }
    page
}

/// Formats a table row as a tagged paragraph. The first cell is the tag and the last is the text.
/// Other non-empty cells are appended, each after its title from `header`. A row with fewer than
/// two cells gives an empty string.
fn table_row(header: &[String], cells: &[String]) -> String {
    let [key, middle @ .., meaning] = cells else { return String::new() };
    let notes = header[1..].iter().zip(middle).filter(|(_, cell)| !cell.is_empty());
    let notes: String = notes.map(|(title, cell)| format!(" {title}: {cell}.")).collect();
    format!(".TP\n{key}\n\\&{meaning}.{notes}\n")
}

/// Escapes backslashes and hyphens, so that roff prints them literally.
fn escape(text: &str) -> String {
    text.replace('\\', "\\e").replace('-', "\\-")
}

#[test]
fn the_items_of_a_list_are_kept() {
    assert_eq!(
        from_markdown("- One\n- `two`"),
        ".IP \\(bu 2\n\\&One\n.IP \\(bu 2\n\\&\\fBtwo\\fR\n"
    );
}
