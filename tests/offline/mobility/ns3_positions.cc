// Prints where ns-3 has the nodes of an ns-2 movement file at one moment.
// Usage: ns3_positions FILE NODES SECONDS

#include <ns3/mobility-model.h>
#include <ns3/node-container.h>
#include <ns3/ns2-mobility-helper.h>
#include <ns3/simulator.h>

#include <cstdio>
#include <string>

int main(int argc, char** argv)
{
    if (argc != 4) {
        return 2;
    }
    ns3::NodeContainer nodes;
    nodes.Create(std::stoul(argv[2]));
    ns3::Ns2MobilityHelper(argv[1]).Install();
    ns3::Simulator::Stop(ns3::Seconds(std::stod(argv[3])));
    ns3::Simulator::Run();
    std::puts("node,x,y,z");
    for (unsigned index = 0; index < nodes.GetN(); index++) {
        auto at = nodes.Get(index)->GetObject<ns3::MobilityModel>()->GetPosition();
        std::printf("n%u,%f,%f,%f\n", index, at.x, at.y, at.z);
    }
    ns3::Simulator::Destroy();
}
