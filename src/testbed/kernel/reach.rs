//! Who hears whom, as a set of (in port, out port) in nftables' bridge family, which is today's ebtables.
//!
//! ```text
//! table bridge air {
//!     set reach { typeof iif . oif }
//!     chain forward { policy drop; iif . oif @reach meta priority set iif ^ 1:0 accept }
//!     chain input { policy drop }
//!     chain output { policy drop }
//! }
//! ```
//!
//! The priority names the sender's class at the receiving port. The other two chains keep the hub's
//! own network stack off the air.

use std::io;

use netlink_packet_core::NLM_F_CREATE;
use netlink_packet_netfilter::nftables::{
    Bitwise, ChainAttribute, ChainMessage, DataAttribute, Expressions, Hook, HookNumber, Immediate,
    ListAttribute, Lookup, Meta, MetaKey, NfTablesMessage as Request, Register, RuleAttribute,
    RuleMessage, SetAttribute, SetElementAttribute, SetElementList, SetElementMessage, SetMessage,
    TableAttribute, TableMessage, Verdict, VerdictAttribute,
};
use netlink_packet_netfilter::none::ControlMessage;
use netlink_packet_netfilter::{NetfilterHeader, NetfilterMessage, NetfilterProtoFamily};

use super::Link;
use super::queues::ROOT;
use crate::daemon::netlink::Netlink;
use crate::testbed::error::{Error, Step};
use crate::testbed::hub;

const TABLE: &str = "air";
const SET: &str = "reach";
const FORWARD: &str = "forward";
/// How `nft` is to show a key: two interface indexes.
const KEY_TYPE: u32 = 20 << 6 | 20;
/// An attribute holds 64 KB, and an element takes 20 bytes.
const ELEMENTS_A_MESSAGE: usize = 3000;

pub struct Reach(Netlink);

impl Reach {
    /// Installs the filter, with nobody in reach.
    pub fn install() -> Result<Self, Error> {
        let installed = Netlink::netfilter().and_then(|mut netlink| {
            transact(
                &mut netlink,
                chains().into_iter().chain([set(), rule(FORWARD)]),
            )?;
            Ok(Self(netlink))
        });
        installed.to("install the reach filter")
    }

    /// Up to some thousands of changes take effect at one instant.
    pub fn change(&mut self, up: &[Link], down: &[Link]) -> Result<(), Error> {
        let mut up = up.chunks(ELEMENTS_A_MESSAGE).map(elements);
        let mut down = down.chunks(ELEMENTS_A_MESSAGE).map(elements);
        while up.len() + down.len() > 0 {
            let added = up.next().map(Request::NewSetElement);
            let removed = down.next().map(Request::DeleteSetElement);
            transact(&mut self.0, added.into_iter().chain(removed)).to("change a link")?;
        }
        Ok(())
    }
}

/// Makes all that [`Reach::install`] does, but puts the rule in a chain that no frame passes.
pub fn probe() -> io::Result<()> {
    const UNUSED: &str = "probe";
    let attributes = vec![
        ChainAttribute::Table(TABLE.into()),
        ChainAttribute::Name(UNUSED.into()),
    ];
    let rest = [
        Request::NewChain(ChainMessage { attributes }),
        set(),
        rule(UNUSED),
    ];
    transact(&mut Netlink::netfilter()?, chains().into_iter().chain(rest))
}

fn transact(netlink: &mut Netlink, requests: impl IntoIterator<Item = Request>) -> io::Result<()> {
    let subsystem = libc::NFNL_SUBSYS_NFTABLES as u16;
    let batch = NetfilterHeader::new(NetfilterProtoFamily::Unspec, 0, subsystem);
    let bridge = NetfilterHeader::new(NetfilterProtoFamily::Bridge, 0, 0);
    netlink.queue(
        NetfilterMessage::new(batch.clone(), ControlMessage::BatchBegin),
        0,
    );
    for request in requests {
        let removes = matches!(request, Request::DeleteSetElement(_));
        let flags = if removes { 0 } else { NLM_F_CREATE };
        netlink.queue(NetfilterMessage::new(bridge.clone(), request), flags);
    }
    netlink.tell(NetfilterMessage::new(batch, ControlMessage::BatchEnd), 0)
}

fn chains() -> [Request; 4] {
    let attributes = vec![TableAttribute::Name(TABLE.into())];
    [
        Request::NewTable(TableMessage { attributes }),
        dropping_chain(FORWARD, libc::NF_BR_FORWARD),
        dropping_chain("input", libc::NF_BR_LOCAL_IN),
        dropping_chain("output", libc::NF_BR_LOCAL_OUT),
    ]
}

fn dropping_chain(name: &str, hook: libc::c_int) -> Request {
    let hook = Hook::Number(HookNumber::Other(hook as u32));
    let attributes = vec![
        ChainAttribute::Table(TABLE.into()),
        ChainAttribute::Name(name.into()),
        ChainAttribute::Hook(vec![hook, Hook::Priority(0)]),
        ChainAttribute::Policy(libc::NF_DROP as u32),
        ChainAttribute::Type("filter".into()),
    ];
    Request::NewChain(ChainMessage { attributes })
}

fn set() -> Request {
    let attributes = vec![
        SetAttribute::Table(TABLE.into()),
        SetAttribute::Name(SET.into()),
        SetAttribute::Id(1),
        SetAttribute::KeyType(KEY_TYPE),
        SetAttribute::KeyLen(2 * size_of::<u32>() as u32),
    ];
    Request::NewSet(SetMessage { attributes })
}

fn rule(chain: &str) -> Request {
    const SENDER: Register = Register::Reg32_00;
    let load = |key, to| Expressions::Meta(vec![Meta::Key(key), Meta::DestinationRegister(to)]);
    let word = |value: u32| DataAttribute::Value(value.to_ne_bytes().into());
    let accept = VerdictAttribute::Code(Verdict::Other(libc::NF_ACCEPT as u32));
    let steps = [
        load(MetaKey::Iif, SENDER),
        load(MetaKey::Oif, Register::Reg32_01),
        Expressions::Lookup(vec![
            Lookup::Set(SET.into()),
            Lookup::SourceRegister(SENDER),
        ]),
        Expressions::Bitwise(vec![
            Bitwise::SourceRegister(SENDER),
            Bitwise::DestinationRegister(SENDER),
            Bitwise::Length(size_of::<u32>() as u32),
            Bitwise::Mask(word(u32::MAX)),
            Bitwise::Xor(word(ROOT.into())),
        ]),
        Expressions::Meta(vec![
            Meta::Key(MetaKey::Priority),
            Meta::SourceRegister(SENDER),
        ]),
        Expressions::Immediate(vec![
            Immediate::DestinationRegister(Register::Verdict),
            Immediate::Data(DataAttribute::Verdict(vec![accept])),
        ]),
    ];
    let attributes = vec![
        RuleAttribute::Table(TABLE.into()),
        RuleAttribute::Chain(chain.into()),
        RuleAttribute::Expressions(steps.map(Into::into).into()),
    ];
    Request::NewRule(RuleMessage { attributes })
}

fn elements(links: &[Link]) -> SetElementMessage {
    let element = |&(from, to): &Link| {
        let key = [from, to]
            .map(|node| hub::port_index(node).to_ne_bytes())
            .concat();
        ListAttribute::Element(vec![SetElementAttribute::Key(DataAttribute::Value(key))])
    };
    let attributes = vec![
        SetElementList::Table(TABLE.into()),
        SetElementList::Set(SET.into()),
        SetElementList::Elements(links.iter().map(element).collect()),
    ];
    SetElementMessage { attributes }
}
