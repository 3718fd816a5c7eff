// One row of figures.tsv in ns-3. Prints the payload that each listener got, in kb/s, and the
// share of datagrams delivered. measure.sh builds it and passes a row's columns as options.
#include <ns3/core-module.h>
#include <ns3/mobility-module.h>
#include <ns3/network-module.h>
#include <ns3/propagation-module.h>
#include <ns3/wifi-module.h>

#include <cstdio>
#include <set>
#include <string>
#include <vector>

using namespace ns3;

namespace {

constexpr uint32_t IP_AND_UDP_BYTES = 28;
constexpr uint32_t MOVING_NODES = 50;
constexpr double RANGE_METRES = 250;
// Path losses in dB from a 16 dBm radio: decoded, sensed but not decoded, and absent.
constexpr double IN_REACH = 66, ONLY_SENSED = 104, OUT_OF_RANGE = 300;

struct Row {
    std::string layout = "cell", cast = "broadcast", arrivals = "constant", standard = "b", trace;
    uint32_t n = 1, payload = 512, sense = 1, mbps = 2, seed = 1;
    double kbps = 2000, seconds = 30;
    bool rts = false;

    bool Floods() const { return layout == "flood"; }
    bool IsChain() const { return layout == "chain"; }
    uint32_t Senders() const { return IsChain() ? 1 : n; }
    uint32_t Listeners() const { return Floods() ? MOVING_NODES - 1 : 1; }

    // Outside a flood, node n is the listener.
    double Loss(uint32_t low, uint32_t high) const {
        if (IsChain()) {
            return high - low == 1 ? IN_REACH : high - low <= sense ? ONLY_SENSED : OUT_OF_RANGE;
        }
        return layout == "cell" || high == n ? IN_REACH : OUT_OF_RANGE;
    }
};

Row ReadOptions(int argc, char** argv) {
    Row row;
    CommandLine options;
    options.AddValue("layout", "cell, hidden, chain or flood", row.layout);
    options.AddValue("n", "senders, or the hops of a chain", row.n);
    options.AddValue("cast", "broadcast or unicast", row.cast);
    options.AddValue("payload", "bytes of UDP payload", row.payload);
    options.AddValue("kbps", "offered by each sender", row.kbps);
    options.AddValue("arrivals", "constant or poisson", row.arrivals);
    options.AddValue("sense", "hops over which a chain senses a carrier", row.sense);
    options.AddValue("standard", "a, b or g", row.standard);
    options.AddValue("mbps", "the rate of every frame", row.mbps);
    options.AddValue("rts", "RTS and CTS before unicast", row.rts);
    options.AddValue("seconds", "of traffic", row.seconds);
    options.AddValue("trace", "the flood's ns-2 movement file", row.trace);
    options.AddValue("seed", "the run number", row.seed);
    options.Parse(argc, argv);
    return row;
}

Ptr<PropagationLossModel> PlaceNodes(const Row& row, NodeContainer& nodes) {
    if (row.Floods()) {
        nodes.Create(MOVING_NODES);
        Ns2MobilityHelper(row.trace).Install();
        return CreateObjectWithAttributes<RangePropagationLossModel>("MaxRange", DoubleValue(RANGE_METRES));
    }
    nodes.Create(row.n + 1);
    MobilityHelper().Install(nodes);
    auto place = [&](uint32_t node) { return nodes.Get(node)->GetObject<MobilityModel>(); };
    auto matrix = CreateObject<MatrixPropagationLossModel>();
    for (uint32_t high = 1; high <= row.n; ++high) {
        for (uint32_t low = 0; low < high; ++low) {
            matrix->SetLoss(place(low), place(high), row.Loss(low, high));
        }
    }
    return matrix;
}

WifiHelper FixedRateWifi(const Row& row) {
    const bool a = row.standard == "a", b = row.standard == "b";
    const std::string modulation = a ? "Ofdm" : b ? "Dsss" : "ErpOfdm";
    const StringValue mode(modulation + "Rate" + std::to_string(row.mbps) + "Mbps");
    WifiHelper wifi;
    wifi.SetStandard(a ? WIFI_STANDARD_80211a : b ? WIFI_STANDARD_80211b : WIFI_STANDARD_80211g);
    wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "DataMode", mode, "ControlMode", mode,
                                 "NonUnicastMode", mode, "RtsCtsThreshold", UintegerValue(row.rts ? 0 : 65535));
    return wifi;
}

NetDeviceContainer InstallRadios(const Row& row) {
    Config::SetDefault("ns3::WifiMacQueue::MaxSize", QueueSizeValue(QueueSize("50p")));
    Config::SetDefault("ns3::WifiMacQueue::MaxDelay", TimeValue(Seconds(row.seconds)));
    NodeContainer nodes;
    auto channel = CreateObject<YansWifiChannel>();
    channel->SetPropagationLossModel(PlaceNodes(row, nodes));
    channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
    YansWifiPhyHelper phy;
    phy.SetChannel(channel);
    for (const char* threshold : {"CcaSensitivity", "CcaEdThreshold"}) {
        phy.Set(threshold, DoubleValue(-95));
    }
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac");
    const NetDeviceContainer radios = FixedRateWifi(row).Install(phy, mac, nodes);
    if (row.standard == "g") {
        // Without an access point to announce short slots, ns-3 keeps 802.11b's.
        Config::Set("/NodeList/*/DeviceList/*/Phy/Slot", TimeValue(MicroSeconds(9)));
    }
    return radios;
}

// Datagrams are told apart by the number that ns-3 gives a packet and keeps in its copies.
class Traffic {
  public:
    Traffic(const Row& row, const NetDeviceContainer& radios) : row(row), radios(radios), seen(radios.GetN()) {
        for (auto radio = radios.Begin(); radio != radios.End(); ++radio) {
            (*radio)->SetReceiveCallback(MakeCallback(&Traffic::Hear, this));
        }
        for (uint32_t sender = 0; sender < row.Senders(); ++sender) {
            Simulator::Schedule(Seconds(1 + uniform->GetValue(0, MeanGap())), &Traffic::Originate, this, sender);
        }
    }

    void Print() const {
        const double each = double(delivered) / row.Listeners();
        std::printf("%.1f\t%.4f\n", each * row.payload * 8 / 1e3 / row.seconds, each / originated);
    }

  private:
    double MeanGap() const { return row.payload * 8 / 1e3 / row.kbps; }

    void Originate(uint32_t node) {
        auto packet = Create<Packet>(row.payload + IP_AND_UDP_BYTES);
        seen[node].insert(packet->GetUid());
        ++originated;
        Send(node, packet);
        const double gap = row.arrivals == "poisson" ? exponential->GetValue(MeanGap(), 0) : MeanGap();
        Simulator::Schedule(Seconds(gap), &Traffic::Originate, this, node);
    }

    void Send(uint32_t node, Ptr<Packet> packet) {
        const auto radio = radios.Get(node);
        const uint32_t next = row.IsChain() ? node + 1 : row.n;
        radio->Send(packet, row.cast == "unicast" ? radios.Get(next)->GetAddress() : radio->GetBroadcast(), 0x0800);
    }

    bool Hear(Ptr<NetDevice> radio, Ptr<const Packet> packet, uint16_t, const Address&) {
        const uint32_t node = radio->GetNode()->GetId();
        if (seen[node].insert(packet->GetUid()).second) {
            delivered += row.Floods() || node == row.n;
            if (row.Floods() || (row.IsChain() && node != row.n)) {
                const double wait = row.Floods() ? uniform->GetValue(0, 0.01) : 0;
                Simulator::Schedule(Seconds(wait), &Traffic::Send, this, node, packet->Copy());
            }
        }
        return true;
    }

    const Row row;
    const NetDeviceContainer radios;
    std::vector<std::set<uint64_t>> seen;
    uint64_t originated = 0, delivered = 0;
    Ptr<UniformRandomVariable> uniform = CreateObject<UniformRandomVariable>();
    Ptr<ExponentialRandomVariable> exponential = CreateObject<ExponentialRandomVariable>();
};

} // namespace

int main(int argc, char** argv) {
    const Row row = ReadOptions(argc, argv);
    RngSeedManager::SetRun(row.seed);
    Traffic traffic(row, InstallRadios(row));
    Simulator::Stop(Seconds(1 + row.seconds));
    Simulator::Run();
    traffic.Print();
    Simulator::Destroy();
}
