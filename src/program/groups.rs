//! The process groups of the running copies, so that none outlives mcview.
//!
//! Each copy leads a group of its own, which holds whatever it starts. A leader is never reaped
//! before its group has been ended, so that its number cannot pass to a stranger in between.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, WaitIdStatus, kill_process_group};

use super::lock;

/// How long a program has after SIGTERM to clean up, as `ssh`, `srun` and `docker` do.
const GRACE: Duration = Duration::from_millis(400);
const GLANCE: Duration = Duration::from_millis(2);

/// The leaders that have not been reaped. It is `None` once mcview is about to exit.
static LEADERS: Mutex<Option<Vec<Pid>>> = Mutex::new(Some(Vec::new()));

/// A process with all that it starts. Dropping it kills whatever is left of the group.
pub struct Group {
    pub leader: Child,
}

impl Group {
    pub fn spawn(command: &mut Command) -> io::Result<Self> {
        let mut leaders = lock(&LEADERS);
        let leaders = leaders.as_mut().ok_or(io::ErrorKind::Interrupted)?;
        let leader = command.process_group(0).spawn()?;
        leaders.push(Pid::from_child(&leader));
        Ok(Self { leader })
    }

    pub fn id(&self) -> Pid {
        Pid::from_child(&self.leader)
    }

    /// How the leader has ended or stopped, if it has.
    pub fn status(&self) -> io::Result<Option<WaitIdStatus>> {
        status(self.id(), WaitIdOptions::EXITED | WaitIdOptions::STOPPED)
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        let _ = kill_process_group(self.id(), Signal::KILL);
        lock(&LEADERS).iter_mut().for_each(|leaders| leaders.retain(|id| *id != self.id()));
        let _ = self.leader.wait();
    }
}

fn status(leader: Pid, changes: WaitIdOptions) -> io::Result<Option<WaitIdStatus>> {
    let options = changes | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
    Ok(rustix::process::waitid(WaitId::Pid(leader), options)?)
}

/// Ends every copy of every program, and lets no more start. It is called before mcview exits.
pub fn end_all() {
    let mut leaders = lock(&LEADERS);
    end(&leaders.take().unwrap_or_default());
}

/// Asks the groups of `leaders` to end, and kills what is left after a moment.
pub fn end(leaders: &[Pid]) {
    if leaders.is_empty() {
        return;
    }
    let family = family(leaders);
    let mut groups = Vec::from_iter(family.iter().map(|member| member.group));
    groups.extend(leaders);
    groups.sort_unstable_by_key(|group| group.as_raw_nonzero());
    groups.dedup();
    groups.retain(|group| *group != rustix::process::getpgrp());
    // A group that has already gone needs no signal.
    let send = |signal| groups.iter().for_each(|group| _ = kill_process_group(*group, signal));
    send(Signal::TERM);
    send(Signal::CONT);
    let is_running = || {
        leaders.iter().any(|leader| matches!(status(*leader, WaitIdOptions::EXITED), Ok(None)))
            || family.iter().any(|member| Member::read(member.id).is_some())
    };
    let began = Instant::now();
    while is_running() && began.elapsed() < GRACE {
        std::thread::sleep(GLANCE);
    }
    send(Signal::KILL);
}

/// A living process, as /proc describes it.
struct Member {
    id: Pid,
    parent: Option<Pid>,
    group: Pid,
}

impl Member {
    fn read(id: Pid) -> Option<Self> {
        let stat = std::fs::read(format!("/proc/{}/stat", id.as_raw_nonzero())).ok()?;
        let stat = String::from_utf8_lossy(&stat);
        let mut fields = stat.rsplit_once(')')?.1.split_whitespace();
        fields.next().filter(|state| *state != "Z")?;
        let mut next_id = || Pid::from_raw(fields.next()?.parse().ok()?);
        Some(Self { id, parent: next_id(), group: next_id()? })
    }
}

/// The members of the groups of `leaders`, and all their descendants. Some of those, such as
/// `timeout` and `mpirun`, start groups of their own. It is empty where there is no /proc.
fn family(leaders: &[Pid]) -> Vec<Member> {
    let entries = std::fs::read_dir("/proc").into_iter().flatten().flatten();
    let ids = entries.filter_map(|entry| Pid::from_raw(entry.file_name().to_str()?.parse().ok()?));
    let (mut family, mut others): (Vec<_>, Vec<_>) =
        ids.filter_map(Member::read).partition(|member| leaders.contains(&member.group));
    let mut next = 0;
    while let Some(parent) = family.get(next).map(|member| member.id) {
        family.extend(others.extract_if(.., |member| member.parent == Some(parent)));
        next += 1;
    }
    family
}
