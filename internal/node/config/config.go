// Package config describes a node's folder and reads its settings.
package config

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// Version is the version of the settings' format.
const Version = 3

// Config is a node's own settings. What all nodes must agree on is in the genesis.
// The tags also make the default file, the flags and the environment variables: see Setting.
type Config struct {
	Version  int    `toml:"version"`
	Verifier string `toml:"verifier" comment:"How signatures are checked: \"fastest\", or \"library\" to do without this project's assembly."`
	Log      Log    `toml:"log"`
	API      API    `toml:"api"`
	Index    Index  `toml:"index"`
	KMD      KMD    `toml:"kmd"`
	Voting   Voting `toml:"voting"`
	P2P      P2P    `toml:"p2p"`
	Chain    Chain  `toml:"chain"`
}

// Log is what the node writes to standard error.
type Log struct {
	Level  string `toml:"level" comment:"The least level that is logged: \"debug\", \"info\", \"warn\" or \"error\"."`
	Format string `toml:"format" comment:"How log lines are written: \"text\" or \"json\"."`
}

// API is where clients reach the node.
type API struct {
	Listen         string `toml:"listen" comment:"The host and port of the API. Use TLS for any host but loopback."`
	Explorer       bool   `toml:"explorer" comment:"Serve the explorer. Its readers sign in with a link that the command allot explorer prints."`
	ExplorerPublic bool   `toml:"explorer_public" comment:"Let anyone who reaches the port read the whole ledger in the explorer, without signing in."`
	PrivateNetwork bool   `toml:"private_network" comment:"Let hosted web tools call this node from a browser, though it is on a private address. They still need the token."`
	TLSCert        string `toml:"tls_cert" guards:"true" comment:"A PEM certificate chain, which turns on HTTPS. A relative path starts at the node's folder."`
	TLSKey         string `toml:"tls_key" guards:"true" comment:"The PEM key of that certificate."`
}

// KMD is the optional keeper of wallets, which answers the API of Algorand's kmd.
type KMD struct {
	Listen string `toml:"listen" comment:"The loopback address and port of kmd, which keeps spending keys and signs with them. It is off while this is empty."`
}

func (k KMD) validate() error {
	host, _, _ := net.SplitHostPort(k.Listen)
	if k.Listen != "" && host != "localhost" && !net.ParseIP(host).IsLoopback() {
		return fmt.Errorf("kmd.listen is %.80q, not a loopback address and port such as 127.0.0.1:7833", k.Listen)
	}
	return nil
}

// Voting is how the node uses its voting keys.
type Voting struct {
	Lazy        bool   `toml:"lazy" comment:"Disconnect between duties. The genesis must have a notice period."`
	HoldSeconds uint32 `toml:"hold_seconds" comment:"How long a copied or restored voting key waits. Less than 660 trusts every proposer's clock."`
}

// Hold returns how long a copied key waits.
func (v Voting) Hold() time.Duration { return time.Duration(v.HoldSeconds) * time.Second }

// Default returns the settings of a node whose file says nothing.
func Default() Config {
	return Config{
		Version: Version, Verifier: "fastest",
		Log:   Log{Level: "info", Format: "text"},
		API:   API{Listen: "127.0.0.1:" + usualAPIPort, Explorer: true},
		Index: Index{Listen: AutoListen},
		// A proposer can stamp a block ten minutes ahead, and the last minute is for this machine's clock.
		Voting: Voting{HoldSeconds: 660},
		P2P:    defaultP2P(),
	}
}

// Validate refuses values that are well typed but mean nothing, and spells each choice in one way.
func (c *Config) Validate() error {
	if (c.API.TLSCert == "") != (c.API.TLSKey == "") {
		return errors.New("api.tls_cert and api.tls_key go together")
	}
	if c.Voting.HoldSeconds == 0 {
		return errors.New("voting.hold_seconds must be at least 1")
	}
	if _, _, err := net.SplitHostPort(c.API.Listen); err != nil {
		return fmt.Errorf("api.listen is %.80q, not a host and port such as 127.0.0.1:4001", c.API.Listen)
	}
	if strings.EqualFold(strings.TrimSpace(c.Log.Level), "warning") {
		c.Log.Level = "warn"
	}
	return cmp.Or(
		c.Index.validate(),
		c.KMD.validate(),
		oneOf("verifier", &c.Verifier, "fastest", "library"),
		oneOf("log.level", &c.Log.Level, "debug", "info", "warn", "error"),
		oneOf("log.format", &c.Log.Format, "text", "json"),
	)
}

func oneOf(key string, value *string, choices ...string) error {
	if choice := strings.ToLower(strings.TrimSpace(*value)); slices.Contains(choices, choice) {
		*value = choice
		return nil
	}
	return fmt.Errorf("%s is %.40q, not one of %q", key, *value, choices)
}

// New returns a logger of valid settings.
func (l Log) New(out io.Writer) *slog.Logger {
	var level slog.Level
	_ = level.UnmarshalText([]byte(l.Level)) // Validate admits only names that slog knows.
	options := &slog.HandlerOptions{Level: level}
	if l.Format == "json" {
		return slog.New(slog.NewJSONHandler(out, options))
	}
	return slog.New(slog.NewTextHandler(out, options))
}

// Engine returns the verifier of signatures that the settings choose.
func (c Config) Engine() sig.Engine {
	if c.Verifier == "library" {
		return sig.Library
	}
	return sig.Fastest
}
