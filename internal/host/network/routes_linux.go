package network

import (
	"encoding/binary"
	"net/netip"
	"syscall"

	"golang.org/x/sys/unix"
)

func routes() (table []route, err error) {
	dump, err := syscall.NetlinkRIB(unix.RTM_GETROUTE, unix.AF_UNSPEC)
	if err != nil {
		return nil, err
	}
	messages, err := syscall.ParseNetlinkMessage(dump)
	for _, message := range messages {
		if message.Header.Type == unix.RTM_NEWROUTE {
			table = append(table, routesOf(&message)...)
		}
	}
	return table, err
}

// routesOf returns a route for each of a message's next hops.
func routesOf(message *syscall.NetlinkMessage) (hops []route) {
	var header unix.RtMsg
	if _, err := binary.Decode(message.Data, binary.NativeEndian, &header); err != nil {
		return nil
	}
	families := map[uint8]netip.Addr{unix.AF_INET: netip.IPv4Unspecified(), unix.AF_INET6: netip.IPv6Unspecified()}
	to, isIP := families[header.Family]
	attributes, err := syscall.ParseNetlinkRouteAttr(message)
	if err != nil || !isIP || header.Type != unix.RTN_UNICAST {
		return nil
	}
	var links []int
	hasGateway := false
	for _, attribute := range attributes {
		switch attribute.Attr.Type {
		case unix.RTA_DST:
			to, _ = netip.AddrFromSlice(attribute.Value)
		case unix.RTA_OIF:
			links = append(links, int(binary.NativeEndian.Uint32(attribute.Value)))
		case unix.RTA_MULTIPATH:
			links, hasGateway = append(links, linksOf(attribute.Value)...), true
		case unix.RTA_GATEWAY, unix.RTA_VIA:
			hasGateway = true
		}
	}
	// WireGuard and its like keep such a route whether or not anything carries the tunnel.
	if header.Table != unix.RT_TABLE_MAIN && !hasGateway {
		return nil
	}
	for _, link := range links {
		hops = append(hops, route{netip.PrefixFrom(to, int(header.Dst_len)), link})
	}
	return hops
}

// linksOf reads the interfaces from a list of next hops.
func linksOf(list []byte) (links []int) {
	for {
		var hop unix.RtNexthop
		size, err := binary.Decode(list, binary.NativeEndian, &hop)
		if err != nil || int(hop.Len) < size || int(hop.Len) > len(list) {
			return links
		}
		links, list = append(links, int(hop.Ifindex)), list[hop.Len:]
	}
}
