//! This node's place in one source's tree for one group, and what it says to its upstream neighbour.

use std::net::Ipv4Addr;
use std::time::Duration;

use super::branches::Branches;
use super::settings::Settings;
use super::tell;
use crate::routing::Io;
use crate::units::Time;
use crate::wire::dvmrp::{Channel, Message};

/// The draft's first wait for a graft's acknowledgement.
const GRAFT_RESEND: Duration = Duration::from_secs(5);

pub struct Tree {
    channel: Channel,
    /// Where prunes, grafts and acknowledgements go. The source's own node has none.
    pub upstream: Option<Ipv4Addr>,
    /// The route's upstream when it was last looked at. It differs only where the first copy decides.
    pub routed: Option<Ipv4Addr>,
    pub branches: Branches,
    stance: Stance,
}

/// What the upstream neighbour believes of this node.
#[derive(Clone, Copy)]
enum Stance {
    Unknown,
    Joined,
    Grafting(Backoff),
    Pruned { until: Time, again: Backoff },
}

/// When to say something again, with a wait that doubles.
#[derive(Clone, Copy)]
struct Backoff {
    at: Time,
    wait: Duration,
}

impl Backoff {
    fn after(now: Time, wait: Duration) -> Self {
        Self {
            at: now + wait,
            wait,
        }
    }

    fn doubled(self, now: Time) -> Self {
        Self::after(now, self.wait.saturating_mul(2))
    }
}

impl Tree {
    pub fn new(channel: Channel, upstream: Option<Ipv4Addr>) -> Self {
        Self {
            channel,
            upstream,
            routed: upstream,
            branches: Branches::default(),
            stance: Stance::Unknown,
        }
    }

    pub fn is_pruned(&self, now: Time) -> bool {
        matches!(self.stance, Stance::Pruned { until, .. } if until > now)
    }

    pub fn is_joined(&self) -> bool {
        matches!(self.stance, Stance::Joined | Stance::Grafting(_))
    }

    /// When an unacknowledged graft is to be sent again.
    pub fn graft_due(&self) -> Option<Time> {
        match self.stance {
            Stance::Grafting(again) => Some(again.at),
            _ => None,
        }
    }

    pub fn move_to(&mut self, upstream: Option<Ipv4Addr>) {
        (self.upstream, self.routed) = (upstream, upstream);
        self.stance = Stance::Unknown;
    }

    /// Answers an accepted packet, and says whether a prune or a graft is now called for.
    pub fn take_packet(
        &mut self,
        io: &mut Io,
        settings: &Settings,
        from: Option<Ipv4Addr>,
        wanted: bool,
    ) -> bool {
        let pruned = self.is_pruned(io.now());
        if from != self.upstream {
            return !wanted && !pruned;
        }
        if !wanted {
            self.insist(io);
            return !pruned;
        }
        if settings.uses_acks {
            self.say(io, &Message::DataAck(self.channel));
        }
        if !pruned && !self.is_joined() {
            self.stance = Stance::Joined;
        }
        pruned
    }

    pub fn graft(&mut self, io: &mut Io) {
        self.stance = match (self.upstream, self.stance) {
            (None, _) => Stance::Joined,
            (_, Stance::Grafting(again)) => Stance::Grafting(again.doubled(io.now())),
            _ => Stance::Grafting(Backoff::after(io.now(), GRAFT_RESEND)),
        };
        self.say(io, &Message::Graft(self.channel));
    }

    pub fn take_graft_ack(&mut self, from: Ipv4Addr) {
        if self.upstream == Some(from) && self.is_joined() {
            self.stance = Stance::Joined;
        }
    }

    pub fn prune(&mut self, io: &mut Io, settings: &Settings) {
        let again = Backoff::after(io.now(), settings.prune_resend);
        self.send_prune(io, io.now() + settings.reflood, again);
    }

    /// Prunes again if it is time to, since packets keep coming. They may well be for another neighbour.
    fn insist(&mut self, io: &mut Io) {
        if let Stance::Pruned { until, again } = self.stance
            && !again.wait.is_zero()
            && (again.at..until).contains(&io.now())
        {
            self.send_prune(io, until, again.doubled(io.now()));
        }
    }

    fn send_prune(&mut self, io: &mut Io, until: Time, again: Backoff) {
        self.stance = Stance::Pruned { until, again };
        let prune = Message::Prune {
            channel: self.channel,
            lifetime_s: (until - io.now()).as_secs_f64().ceil() as u32,
        };
        self.say(io, &prune);
    }

    fn say(&self, io: &mut Io, message: &Message) {
        if let Some(upstream) = self.upstream {
            tell(io, upstream, message);
        }
    }
}
