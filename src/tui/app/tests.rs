use crossterm::event::{Event, KeyCode};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use ratatui::layout::Rect;

use super::*;
use crate::problem::options::{FORMULA, PROPOSAL, SAMPLES, VAR};
use crate::studies::sweep;
use crate::tui::testing::text_of;

const PATIENCE: Duration = Duration::from_secs(60);

fn launch(words: &[&str]) -> App {
    let arguments = words.iter().map(|word| (*word).to_owned()).collect();
    let Ok(cli::Request::Run(job)) = cli::parse(arguments) else { panic!("{words:?}") };
    let looks =
        cli::Looks { theme: Some("mono".into()), glyphs: Some("braille".into()), ..job.looks };
    let mut app = App::launch(job.settings, Looks::new(&looks).unwrap()).unwrap();
    app.settle(PATIENCE);
    app
}

fn own_problem() -> App {
    launch(&[
        "exp(-k*x)",
        "-v",
        "k = 10",
        "-v",
        "x in 0..1",
        "--seed=7",
        "-n2000",
        "--method=plain",
    ])
}

fn key(c: char) -> Event {
    let code = match c {
        '\n' => KeyCode::Enter,
        '\t' => KeyCode::Tab,
        '\x1b' => KeyCode::Esc,
        '\x08' => KeyCode::Backspace,
        '↓' => KeyCode::Down,
        '←' => KeyCode::Left,
        '→' => KeyCode::Right,
        _ => KeyCode::Char(c),
    };
    Event::Key(code.into())
}

impl App {
    fn press(&mut self, keys: &str) -> &mut Self {
        for c in keys.chars() {
            self.handle(key(c));
            self.settle(PATIENCE);
        }
        self
    }

    fn screen(&mut self) -> String {
        text_of(&self.frame(Rect::new(0, 0, 80, 24)))
    }

    fn finish(&mut self) -> &mut Self {
        self.press("+");
        while self.workspace().is_running() {
            self.wake.recv_timeout(PATIENCE).unwrap();
            self.collect();
        }
        self
    }
}

#[test]
fn a_knob_restarts_on_the_same_seed_and_gives_the_headless_digits() {
    let mut app = own_problem();
    let (report, _) = app.press("↓→").finish().outcome().unwrap();
    let command = report.lines().last().unwrap();
    assert!(command.contains("'k = 11'") && command.contains("--seed 7"), "{report}");

    let mut session =
        Session::start(app.workspace().settings.clone(), &studies::Context::default()).unwrap();
    while session.advance(u64::MAX).unwrap() != studies::Status::Done {}
    let headless = cli::text::report(&session.snapshot(studies::Detail::Report));
    assert_eq!(report.lines().next(), headless.lines().next());
}

#[test]
fn a_refused_edit_shows_its_error_and_leaves_the_run() {
    let mut app = own_problem();
    assert!(app.press("\n*sqr(x)\n").screen().contains("Did you mean `sqrt`?"));
    assert_eq!(app.workspace().settings.text(&FORMULA), Some("exp(-k*x)"));
    assert!(app.press("\x1b↓d").screen().contains("`k` is not declared"));
    assert_eq!(app.workspace().settings.list(&VAR).len(), 2);
}

#[test]
fn a_new_name_is_declared_on_the_way() {
    let mut app = own_problem();
    assert!(app.press("\n*y\n").screen().contains("Press enter again to declare `y`"));
    let settings = &app.press("\n\n").workspace().settings;
    assert_eq!(settings.text(&FORMULA), Some("exp(-k*x)*y"));
    assert_eq!(settings.list(&VAR), ["k = 10", "x in 0..1", "y in 0..1"]);
}

#[test]
fn options_are_added_by_name() {
    let mut app = own_problem();
    let settings = &app.press("aprop\tx ~ exponential(k)\nan = 3\n").workspace().settings;
    assert_eq!(settings.list(&PROPOSAL), ["x ~ exponential(k)"]);
    assert_eq!((settings.list(&VAR)[2].as_str(), settings.text(&SAMPLES)), ("n = 3", Some("2000")));
}

#[test]
fn the_problem_comes_along_and_an_example_never_replaces_it() {
    let mut app = own_problem();
    assert_eq!(app.press("2").workspace().settings.list(&VAR), ["k = 10", "x in 0..1"]);
    app.press("↓→8→9→1");
    assert_eq!(app.workspace().settings.list(&VAR), ["k = 11", "x in 0..1"]);
    assert_eq!(app.workspace().settings.text(&SAMPLES), Some("2000"));
    assert!(app.press("9").screen().contains("└ example"));
}

#[test]
fn the_picker_lists_every_question_and_opens_a_view() {
    let mut app = own_problem();
    let screen = app.press("v").screen();
    assert!(VIEWS.iter().all(|view| screen.contains(&view.question[..20])), "{screen}");
    assert_eq!(app.press("↓\n").view().name, VIEWS[1].name);
}

#[test]
fn a_change_leaves_a_ghost_and_can_be_undone() {
    let mut app = own_problem();
    let answer = app.finish().report().headline.answer;
    let screen = app.press("↓→").finish().screen();
    assert!(screen.contains(&format!("before, at k = 10: {answer}")), "{screen}");
    assert!(screen.contains("─ before"), "{screen}");
    assert!(!app.press("\x1b").screen().contains("before"));

    let k = |app: &mut App| app.workspace().settings.list(&VAR)[0].clone();
    let seen = ["→", "u", "u", "u", "U", "←←", "U", "u"].map(|keys| k(app.press(keys)));
    assert_eq!(seen, [12, 11, 10, 10, 11, 9, 9, 10].map(|k| format!("k = {k}")));
    assert_eq!(app.finish().report().headline.answer, answer);
}

#[test]
fn the_selected_number_is_swept_as_a_headless_run_would() {
    let mut app = own_problem();
    assert!(app.press("↓w").finish().screen().contains("The estimate against k"));
    assert_eq!(app.workspace().settings.text(&sweep::SWEEP), Some("k=5..20"));
    let mut session =
        Session::start(app.workspace().settings.clone(), &studies::Context::default()).unwrap();
    while session.advance(u64::MAX).unwrap() != studies::Status::Done {}
    let estimates = |snapshot: &studies::Snapshot| {
        let points = serde_json::to_value(snapshot).unwrap()["sweep"].take();
        Vec::from_iter(
            points.as_array().unwrap().iter().map(|point| point["estimate"].as_f64().unwrap()),
        )
    };
    let live = estimates(app.workspace().snapshot.as_ref().unwrap());
    assert_eq!((live.len(), &live), (21, &estimates(&session.snapshot(studies::Detail::Report))));

    assert_eq!(app.press("↓↓w").workspace().settings.text(&sweep::SWEEP), Some("x.to=0.5..2"));
    assert!(!app.press("w").workspace().settings.has(&sweep::SWEEP));
}

#[test]
fn the_pictures_are_saved_with_their_command() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("p.svg");
    own_problem().finish().press(&format!("S{}{}\n", "\x08".repeat(13), path.display()));
    let svg = std::fs::read_to_string(path).unwrap();
    assert!(svg.contains("<path") && svg.contains("-m plain -n 2000 --seed 7"), "{svg}");
}

/// The rows from the top of the first picture to the footer.
fn picture_rows(screen: &str) -> usize {
    screen.lines().skip(2).skip_while(|line| !line.starts_with('┌')).count().saturating_sub(1)
}

#[test]
fn every_stop_of_the_tour_shows_its_words_over_half_a_screen_of_picture() {
    let stops = crate::problem::course::stops().unwrap();
    let mut app = own_problem();
    for (number, stop) in (1..).zip(&stops) {
        app.press("n -");
        // Some studies have no picture until they have made a few steps.
        while app.report().figures.is_empty() {
            assert!(app.workspace().failure.is_none(), "{}", stop.example);
            app.press("+").here().is_paused = false;
            app.workspace().instruct();
            app.wake.recv_timeout(PATIENCE).unwrap();
            app.collect();
        }
        let screen = app.screen();
        let words = stop.parts().into_iter().flat_map(|(_, words)| words.split(' '));
        assert_eq!(words.clone().find(|word| !screen.contains(word)), None, "{screen}");
        assert!(screen.contains(&format!("Tour {number} of")), "{screen}");
        assert!(picture_rows(&screen) >= 12, "{screen}");
    }
    assert!(app.press("n").screen().contains("That was the last stop"));
    assert!(app.press("N").screen().contains(&format!("Tour {} of", stops.len() - 1)));
    assert!(!app.press("\x1b").screen().contains("Tour"));
}

#[test]
fn fields_at_their_defaults_are_folded_until_they_are_selected() {
    let mut app = launch(&["-e", "semicircle", "-n", "100", "-m", "rejection"]);
    let screen = app.screen();
    assert!(screen.contains("also: f envelope") && !screen.contains("automatic"), "{screen}");
    assert!(app.press("↓↓↓").screen().contains("envelope ◂automatic▸"));
}

#[test]
fn a_step_is_small_and_pauses() {
    let mut app = launch(&["x", "-v", "x in 0..1", "-m", "plain"]);
    app.press(" r");
    let before = app.workspace().snapshot.as_ref().unwrap().progress.steps;
    app.press(".");
    while app.workspace().snapshot.as_ref().unwrap().progress.steps == before {
        app.wake.recv_timeout(PATIENCE).unwrap();
        app.collect();
    }
    assert!(app.screen().contains(&format!("‖ {} of", before + 1)));
}

#[test]
fn a_run_that_fails_takes_its_answer_back() {
    let mut app = launch(&["log(x - 1e-3)", "-v", "x in 0..1", "-m", "plain", "--seed", "1"]);
    let screen = app.finish().screen();
    assert!(screen.contains("no answer") && screen.contains("NaN"), "{screen}");
    assert!(app.outcome().is_err());
}

#[test]
fn saving_asks_before_it_replaces() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("p.toml");
    std::fs::write(&path, "mine").unwrap();
    let mut app = own_problem();
    app.press(&format!("s{}{}\n", "\x08".repeat(12), path.display()));
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "mine");
    app.press("\n");
    let saved = studies::open_problem(path.as_ref()).unwrap();
    assert_eq!(saved, app.workspace().settings);
}

#[test]
fn the_gallery_opens_what_was_searched_for() {
    let mut app = own_problem();
    assert_eq!(app.press("gstuck chains\n").view().name, "watch");
}

#[test]
fn an_example_shows_its_lesson_on_a_small_screen() {
    for name in ["pi", "european-call", "trap-support", "wide-proposal", "randu"] {
        let mut app = launch(&["-e", name, "-n5000", "--seed=1"]);
        let screen = app.finish().screen();
        let about = &app.workspace().settings.about;
        let is_whole = about.split(' ').all(|word| screen.contains(word));
        assert!(is_whole && !screen.contains("? shows all"), "{screen}");
    }
}

#[test]
fn the_frame_and_its_overlays_look_right() {
    let mut app = own_problem();
    app.finish().here().snapshot.as_mut().unwrap().seconds = 0.25;
    insta::assert_snapshot!("frame", app.press("↓").screen());
    insta::assert_snapshot!("editor", app.press("\n)\n").screen());
    insta::assert_snapshot!("help", app.press("\x1b?").screen());
    assert!(text_of(&app.frame(Rect::new(0, 0, 40, 5))).contains("needs 60x16"));
}

#[test]
fn thousands_of_random_keys_and_sizes_never_panic() {
    let keys: Vec<char> =
        "0123456789jjjjkhlllladrRmMzzzZgt?.+-0xewbuUnNfv[]{}(^θc \n\n\t\x1b\x1b\x1b\x1b\x1b\x08"
            .chars()
            .collect();
    let sizes = [(1, 1), (10, 11), (59, 40), (60, 16), (79, 23), (80, 24), (140, 40), (400, 120)];
    let mut chance = rand_pcg::Pcg64::seed_from_u64(1);
    let mut app = launch(&["--seed", "1", "--threads", "1"]);
    // Paused, the runs cost only their first steps.
    app.workspaces.iter_mut().for_each(|workspace| workspace.is_paused = true);
    for _ in 0..2400 {
        app.handle(key(*keys.choose(&mut chance).unwrap()));
        app.collect();
        if chance.random_ratio(1, 6) {
            let (width, height) = *sizes.choose(&mut chance).unwrap();
            let text = text_of(&app.frame(Rect::new(0, 0, width, height)));
            assert!(!text.chars().any(|c| c.is_control() && c != '\n'));
        }
    }
}
