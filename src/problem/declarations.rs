//! Lists of declarations as text, and how new ones override those of a file or an example.

use super::known::mentions;
use crate::formula::parse_declaration;
use crate::formula::syntax::Meaning;

/// The name that a declaration or proposal begins with.
pub fn declared_name(declaration: &str) -> &str {
    let text = declaration.trim_start();
    if let Some((quoted, _)) = text.strip_prefix('`').and_then(|rest| rest.split_once('`')) {
        return quoted;
    }
    &text[..text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len())]
}

fn is_observation(declaration: &str) -> bool {
    parse_declaration(declaration, |_| true)
        .is_ok_and(|parsed| matches!(parsed.meaning, Meaning::Observation { .. }))
}

/// What a declaration is about: the name that it declares, or all of `observe LEFT`.
pub fn subject(declaration: &str) -> String {
    match declaration.split_once('~').filter(|_| is_observation(declaration)) {
        Some((left, _)) => left.split_whitespace().collect::<String>() + "~",
        None => declared_name(declaration).to_owned(),
    }
}

fn is_plain_number(declaration: &str) -> bool {
    declaration.split_once('=').is_some_and(|(_, number)| number.trim().parse::<f64>().is_ok())
}

/// Lays `new` over `old`. A declaration replaces an older one with the same [`subject`] in place.
/// Any other goes last, or ahead of the first that needs its name.
///
/// The steps of a loop may assign a name several times, so there the second new declaration of a
/// name replaces the second old one. Elsewhere the last one given holds.
pub fn overlay(old: &[String], new: Vec<String>, is_loop: bool) -> Vec<String> {
    let mut list: Vec<(String, Origin)> = old.iter().map(|t| (t.clone(), Origin::Old)).collect();
    for text in new {
        let wanted = subject(&text);
        let may_repeat = is_loop || is_observation(&text);
        let is_replaced = |(other, origin): &(String, Origin)| {
            (*origin == Origin::Old || !may_repeat) && subject(other) == wanted
        };
        match list.iter().position(is_replaced) {
            Some(place) => {
                list[place] = (text, Origin::Replacement);
                move_needs_ahead(&mut list, place);
            }
            // Older declarations may come to use a new parameter.
            None if !is_loop && is_plain_number(&text) => list.insert(0, (text, Origin::Added)),
            None => list.push((text, Origin::Added)),
        }
    }
    list.into_iter().map(|(text, _)| text).collect()
}

#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Old,
    Replacement,
    Added,
}

/// Moves ahead of the declaration at `place` the added ones that it uses, directly or not.
fn move_needs_ahead(list: &mut Vec<(String, Origin)>, place: usize) {
    let mut users = vec![list[place].clone()];
    for index in (place + 1..list.len()).rev() {
        let (text, origin) = &list[index];
        let name = subject(text);
        if *origin == Origin::Added && users.iter().any(|(user, _)| mentions(user, &name)) {
            users.insert(0, list.remove(index));
        }
    }
    list.splice(place..=place, users);
}
