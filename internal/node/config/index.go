package config

import (
	"fmt"
	"net"
	"strings"
)

// AutoListen is the index.listen that leaves the choice to the node.
const AutoListen = "auto"

// Where tools for Algorand look first.
const (
	usualAPIPort      = "4001"
	usualIndexAddress = "127.0.0.1:8980"
)

// Index is the index of movements and transactions, which answers the indexer API.
type Index struct {
	Listen string `toml:"listen" optional:"true" comment:"A host and port for the indexer API, which is also at /indexer on the API's port. \"auto\" is 127.0.0.1:8980 if that is free and the API is on port 4001. The index is off while this is empty."`
}

// IsOn reports whether the node keeps an index.
func (x Index) IsOn() bool { return x.Listen != "" }

func (x *Index) validate() error {
	if strings.EqualFold(strings.TrimSpace(x.Listen), AutoListen) {
		x.Listen = AutoListen
		return nil
	}
	if _, _, err := net.SplitHostPort(x.Listen); err != nil && x.IsOn() {
		return fmt.Errorf(`index.listen is %.80q, not "auto", "" or a host and port such as %s`,
			x.Listen, usualIndexAddress)
	}
	return nil
}

// IndexAddress returns where the index has a port of its own, or "".
// Of several nodes on a machine only one has the usual API port, so no two choose the same.
func (c Config) IndexAddress() string {
	if c.Index.Listen != AutoListen {
		return c.Index.Listen
	}
	if _, port, _ := net.SplitHostPort(c.API.Listen); port == usualAPIPort {
		return usualIndexAddress
	}
	return ""
}
