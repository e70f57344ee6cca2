package devnet

import "fmt"

// The ports at which Algorand's local tools look for a node, its kmd and its indexer.
const usualAPIPort, usualKMDPort, usualIndexPort = 4001, 4002, 8980

func loopback(port int) string { return fmt.Sprintf("127.0.0.1:%d", port) }

func (c Config) apiAddress(node int) string {
	if c.APIPort == 0 {
		return loopback(0)
	}
	return loopback(c.APIPort + node)
}

// indexAddress is empty if there is no index. Beside an unusual API port it is a free one, so that several devnets can run at once.
func (c Config) indexAddress() string {
	switch {
	case c.NoIndex:
		return ""
	case c.IndexPort == 0 && c.APIPort == usualAPIPort:
		return loopback(usualIndexPort)
	}
	return loopback(c.IndexPort)
}

// kmdAddress is the usual one only in developer mode, since otherwise the second node has it.
func (c Config) kmdAddress() string {
	if c.KMDPort == 0 && c.APIPort == usualAPIPort && c.Dev {
		return loopback(usualKMDPort)
	}
	return loopback(c.KMDPort)
}
