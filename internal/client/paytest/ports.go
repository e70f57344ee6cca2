package paytest

import (
	"fmt"
	"math/rand/v2"
	"net"
	"testing"
)

// Tests use the ports from 10,000 to 19,999, and claim each by holding the one 10,000 above it.
// Both ranges lie below the ports that systems hand out.
const (
	firstPort = 10_000
	portCount = 10_000
)

// FreeHost returns a loopback port that is free for TCP and UDP. No other test, in this process or another, is given
// it before this one ends, so it stays free while its node has yet to start or is restarting.
func FreeHost(t testing.TB) string {
	for range 100 {
		port := firstPort + rand.IntN(portCount)
		claim, err := net.ListenPacket("udp", loopback(port+portCount))
		if err != nil {
			continue
		}
		if isFree(loopback(port)) {
			t.Cleanup(func() { claim.Close() })
			return loopback(port)
		}
		claim.Close()
	}
	t.Fatal("no port is free")
	return ""
}

func loopback(port int) string { return fmt.Sprint("127.0.0.1:", port) }

func isFree(host string) bool {
	stream, err := net.Listen("tcp", host)
	if err != nil {
		return false
	}
	stream.Close()

	packets, err := net.ListenPacket("udp", host)
	if err != nil {
		return false
	}
	packets.Close()
	return true
}
