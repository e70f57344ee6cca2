package devnet

import (
	"cmp"
	"net"
	"strconv"
)

// The ports at which Algorand's local tools look for a node, its kmd and its indexer.
const usualAPIPort, usualKMDPort, usualIndexPort = 4001, 4002, 8980

func (c Config) address(port int) string {
	return net.JoinHostPort(cmp.Or(c.Host, "127.0.0.1"), strconv.Itoa(port))
}

func (c Config) apiAddress(node int) string {
	if c.APIPort == 0 {
		return c.address(0)
	}
	return c.address(c.APIPort + node)
}

// indexAddress is empty if there is no index. Beside an unusual API port it is a free one,
// so that several devnets can run at once.
func (c Config) indexAddress() string {
	switch {
	case c.NoIndex:
		return ""
	case c.IndexPort == 0 && c.APIPort == usualAPIPort:
		return c.address(usualIndexPort)
	}
	return c.address(c.IndexPort)
}

// kmdAddress is the usual one only in developer mode, since otherwise the second node has it.
func (c Config) kmdAddress() string {
	if c.KMDPort == 0 && c.APIPort == usualAPIPort && c.Dev {
		return c.address(usualKMDPort)
	}
	return c.address(c.KMDPort)
}
