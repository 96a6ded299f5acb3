//! A shell command broken into lines that still run when they are pasted together.

/// A break adds at most this much to a line: a closing quote and a backslash.
const BREAK_WIDTH: usize = 2;

/// `command`, whose quotes are all single, in lines of at most `width` characters. A line ends
/// after an argument if it can, and otherwise inside one.
pub fn lines(command: &str, width: usize) -> Vec<String> {
    let characters: Vec<char> = command.chars().collect();
    // The places where a line may end, and whether a quote is open there.
    let mut places = Vec::new();
    let mut is_quoted = false;
    let mut is_escaped = false;
    for (index, &character) in characters.iter().enumerate() {
        is_quoted ^= character == '\'' && !is_escaped;
        is_escaped = character == '\\' && !is_quoted && !is_escaped;
        places.extend((!is_escaped).then_some((index + 1, is_quoted)));
    }
    let room = width.saturating_sub(BREAK_WIDTH + 1).max(2);
    let mut lines = Vec::new();
    let mut start = 0;
    let mut opening = "";
    while characters.len() - start > room {
        let fitting =
            || places.iter().rev().filter(|(end, _)| (start + 1..=start + room).contains(end));
        let after_argument = fitting().find(|&&(end, is_quoted)| {
            !is_quoted && characters[end - 1] == ' ' && characters[end] == '-'
        });
        let Some(&(end, is_quoted)) = after_argument.or(fitting().next()) else { break };
        let closing = if is_quoted { "'" } else { "" };
        lines.push(format!("{opening}{}{closing}\\", String::from_iter(&characters[start..end])));
        start = end;
        opening = closing;
    }
    lines.push(format!("{opening}{}", String::from_iter(&characters[start..])));
    lines
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    #[test]
    fn a_broken_command_passes_the_same_arguments() {
        let command =
            r"printf '[%s]' 'exp(-k*x) + a very long formula' -v 'it'\''s \ odd' --seed 12345";
        let run = |script: &str| Command::new("sh").args(["-c", script]).output().unwrap().stdout;
        for width in 6..90 {
            let lines = super::lines(command, width);
            assert!(lines.iter().all(|line| line.chars().count() <= width), "{lines:?}");
            assert_eq!(run(&lines.join("\n")), run(command), "{lines:?}");
        }
    }
}
