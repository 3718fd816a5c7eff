//! Two trees become one: the leader with the lower address asks the other, and every node that the
//! reply passes turns towards where it came from.

use std::net::Ipv4Addr;

use super::search::Offer;
use super::tree::{Position, Tree, Uplink};
use super::{Maodv, Timer};
use crate::routing::Io;
use crate::routing::aodv::Hop;
use crate::routing::common::is_newer;
use crate::wire::aodv::{Message, Reply, Request};
use crate::wire::maodv::{Action, GroupLeader};

impl Maodv {
    pub(super) fn ask_to_merge(
        &mut self,
        io: &mut Io,
        group: Ipv4Addr,
        leader: Ipv4Addr,
        toward: Ipv4Addr,
    ) {
        let mut request = Request {
            join: true,
            repair: true,
            destination_sequence: self.trees.get(&group).map(|tree| tree.position.sequence),
            ..self.aodv.new_request(io, group)
        };
        request.extensions.leader = Some(GroupLeader {
            leader,
            previous_hop: io.address(),
        });
        self.aodv.transmit(
            io,
            toward,
            self.aodv.settings.diameter,
            &Message::Request(request),
        );
    }

    /// Retraces the group hello until it meets that leader's tree, or one that has taken it in, and climbs that.
    pub(super) fn on_merge_request(&mut self, io: &mut Io, hop: Hop, mut request: Request) {
        let Some(GroupLeader { leader, .. }) = request.extensions.leader else {
            return io.count_malformed();
        };
        let group = request.destination;
        self.leave_trail(io, hop.from, &request);
        let tree = self
            .trees
            .get(&group)
            .filter(|tree| tree.position.leader >= leader);
        if tree.is_some_and(Tree::leads) {
            return self.grant_merge(io, hop.from, &request);
        }
        let retraced = self
            .heralds
            .get(io.now(), &(group, leader))
            .map(|herald| herald.toward);
        if let (Some(next_hop), Some(ttl)) =
            (tree.and_then(Tree::upstream).or(retraced), hop.onward_ttl())
        {
            request.hops = request.hops.saturating_add(1);
            request.extensions.leader = Some(GroupLeader {
                leader,
                previous_hop: io.address(),
            });
            self.aodv
                .transmit(io, next_hop, ttl, &Message::Request(request));
        }
    }

    fn grant_merge(&mut self, io: &mut Io, from: Ipv4Addr, request: &Request) {
        let group = request.destination;
        let Some(tree) = self.trees.get_mut(&group) else {
            return;
        };
        tree.renumber_after(request.destination_sequence);
        tree.uplink = Uplink::Leader { news: true };
        let position = tree.position;
        let reply = Reply {
            repair: true,
            ..self.reply(group, position, request.originator.address)
        };
        self.aodv.transmit(
            io,
            from,
            self.aodv.settings.diameter,
            &Message::Reply(reply),
        );
        self.graft(io, group, from);
        // The news follows once the reply has had time to arrive, and covers merges in the meantime.
        let soon = io.now() + self.aodv.settings.ring_traversal(request.hops / 2);
        let timer = (group, Timer::GroupHello);
        self.timers.set(
            timer,
            self.timers.get(&timer).map_or(soon, |due| due.min(soon)),
        );
    }

    pub(super) fn on_merge_reply(&mut self, io: &mut Io, hop: Hop, offer: Offer, reply: Reply) {
        let group = reply.destination.address;
        let onward = self
            .trails
            .get(io.now(), &(group, reply.originator))
            .map(|trail| trail.previous);
        let onward = onward.filter(|&next| next != hop.from);
        let tree = self.trees.get(&group);
        // Replies that cross would make a loop if every node followed whichever came last.
        let overtaken =
            tree.is_some_and(|tree| tree.is_attached() && !outranks(offer.position, tree.position));
        let wanted = onward.is_some() || (reply.originator == io.address() && tree.is_some());
        if wanted && !overtaken && self.has_room_for(group) {
            if let Some(next) = onward {
                self.relay_reply(io, hop, next, offer, &reply);
            }
            self.attach(io, group, offer, onward);
        } else if tree.and_then(Tree::upstream) != Some(hop.from) {
            self.tell(io, hop.from, group, Action::Prune);
            self.drop_link(io, group, hop.from);
        }
    }
}

fn outranks(a: Position, b: Position) -> bool {
    a.leader > b.leader || (a.leader == b.leader && is_newer(a.sequence, b.sequence))
}
