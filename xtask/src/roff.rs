//! As much of Markdown as the manual's pages on the configuration use, as a man page.

use pulldown_cmark::{Event, HeadingLevel, Options, Parser, Tag, TagEnd};

/// A table's rows become tagged paragraphs, which unlike a table fit any width.
pub fn from_markdown(markdown: &str) -> String {
    let mut page = String::new();
    let mut text = String::new();
    let (mut header, mut cells) = (Vec::new(), Vec::new());
    for event in Parser::new_ext(markdown, Options::ENABLE_TABLES) {
        match event {
            Event::Text(words) => text += &escaped(&words),
            Event::Code(code) => text += &format!("\\fB{}\\fR", escaped(&code)),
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
            Event::End(TagEnd::TableHead) => header = std::mem::take(&mut cells),
            Event::End(TagEnd::TableRow) => page += &row(&header, &std::mem::take(&mut cells)),
            _ => {}
        }
    }
    page
}

fn row(header: &[String], cells: &[String]) -> String {
    let [key, middle @ .., meaning] = cells else { return String::new() };
    let notes = header[1..].iter().zip(middle).filter(|(_, cell)| !cell.is_empty());
    let notes: String = notes.map(|(title, cell)| format!(" {title}: {cell}.")).collect();
    format!(".TP\n{key}\n\\&{meaning}.{notes}\n")
}

fn escaped(text: &str) -> String {
    text.replace('\\', "\\e").replace('-', "\\-")
}

#[test]
fn the_items_of_a_list_are_kept() {
    assert_eq!(
        from_markdown("- One\n- `two`"),
        ".IP \\(bu 2\n\\&One\n.IP \\(bu 2\n\\&\\fBtwo\\fR\n"
    );
}
