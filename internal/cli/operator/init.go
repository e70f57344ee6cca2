package operator

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/founding"
)

type initResult struct {
	Dir          config.Dir  `json:"dir"`
	OperatorFile string      `json:"operator_file,omitempty"`
	GenesisHash  base.Digest `json:"genesis_hash,omitzero"`
	Addresses    []string    `json:"peer_addresses"`
	// Operator is that file's contents, for a container out of which no file can be copied.
	Operator json.RawMessage `json:"operator,omitempty"`
}

func newInitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init --dir NODE_DIR",
		Short: "Make a node's folder, to found a network or to join one",
		Long: `To found a network, give --name, --account and --host. The folder gets a voting key, a peer
key, tokens and operator.json: the public file to hand to the other founders. The account's
spending key is not needed, and should be on another machine.

To join a network, give --genesis and --peer. On a folder that exists, this installs a genesis
that someone else made, once it has checked that a founder's own key is in it, and adds the peers.

To become a member of a permissioned network, make the folder as a founder would, and hand operator.json
to its authority. Then give --genesis, --peer and --newcomer.

A new folder also takes any setting's flag from "allot node --help", and writes it to config.toml.`,
		Example: `  allot init --dir node --name acme --account treasury --host node.acme.example
  allot init --dir node --genesis genesis.json --peer acme.json --peer /dns/b.example/tcp/4160/p2p/12D3KooW…`,
		Args: cobra.NoArgs,
	}
	folder, flags := founding.Folder{Settings: config.Default()}, cmd.Flags()
	s, given, asJSON := session.New(cmd), addSettingFlags(cmd, true), console.JSONFlag(cmd)
	dir := requiredDirFlag(cmd)
	flags.StringVar(&folder.Name, "name", "", "the founder's `NAME`, as the other operators will see it")
	account := flags.String("account", "", "the founder's `ACCOUNT`: an address, or a name in the wallet")
	flags.StringSliceVar(&folder.Hosts, "host", nil,
		"a `HOST[:PORT]` at which other nodes reach this one (the port is 4160 unless given)")
	genesisFile := flags.String("genesis", "", "the genesis `FILE` of the network to join")
	peers := flags.StringSlice("peer", nil, "a `PEER` to dial: its multiaddress, or its operator file")
	tokens := flags.String("tokens", "",
		"take the named tokens from this `FILE`, which several nodes may share and which need not exist yet")
	newcomer := flags.Bool("newcomer", false, "the folder's account is no founder, and is admitted by the authority")
	cmd.MarkFlagsMutuallyExclusive("account", "newcomer")
	cmd.MarkFlagsRequiredTogether("name", "account")
	cmd.MarkFlagsOneRequired("account", "genesis")
	cmd.MarkFlagsMutuallyExclusive("account", "genesis")
	cmd.MarkFlagsMutuallyExclusive("account", "peer")
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		folder.Dir = *dir
		if err := folder.Settings.Override(func(string) (string, bool) { return "", false }, given); err != nil {
			return err
		}
		result := initResult{Dir: folder.Dir}
		if cmd.Flags().Changed("genesis") {
			err = result.join(cmd, folder, joining{*genesisFile, *peers, len(given) > 0, *newcomer})
		} else if folder.Account, err = s.RealAccount(*account); err == nil {
			err = result.found(folder)
		}
		if err == nil && *tokens != "" {
			err = folder.Dir.ShareTokens(*tokens)
		}
		if err != nil {
			return err
		}
		if names := settingVariables(); names != "" {
			fmt.Fprintf(cmd.ErrOrStderr(),
				"Variables are not saved in config.toml, so `allot node` needs these set too: %s\n", names)
		}
		if *asJSON {
			return console.PrintJSON(cmd, result)
		}
		result.print(cmd)
		return nil
	}
	return cmd
}

func requiredDirFlag(cmd *cobra.Command) *config.Dir {
	dir := new(config.Dir)
	cmd.Flags().StringVar((*string)(dir), "dir", "", "the node's `FOLDER`")
	_ = cmd.MarkFlagRequired("dir")
	return dir
}

func (r *initResult) found(folder founding.Folder) (err error) {
	if r.Addresses, err = folder.Create(); err != nil {
		return err
	}
	r.OperatorFile = folder.Dir.OperatorFile()
	r.Operator, err = os.ReadFile(r.OperatorFile)
	return err
}

// joining is what the flags say of a network to join.
type joining struct {
	genesisFile             string
	peers                   []string
	hasSettings, isNewcomer bool
}

func (r *initResult) join(cmd *cobra.Command, folder founding.Folder, j joining) error {
	g, err := genesis.Load(j.genesisFile)
	if err != nil {
		return err
	}
	install := founding.Install
	if _, err := founding.OwnAllocation(folder.Dir, g); errors.Is(err, founding.ErrNoFounder) {
		if !j.isNewcomer {
			return fmt.Errorf("%w. If you are to be admitted later, add --newcomer", err)
		}
		install = founding.InstallForNewcomer
	} else if j.isNewcomer {
		return errors.New("--newcomer is for a permissioned network, " +
			"and a folder that was made with --name and --account and is not a founder's")
	}
	peers, err := founding.ReadPeers(j.peers)
	if err := errors.Join(err, founding.CheckTime(g)); err != nil {
		return err
	}
	if _, err := os.Stat(folder.Dir.ConfigFile()); err != nil {
		if r.Addresses, err = folder.Create(); err != nil {
			return err
		}
	} else if j.hasSettings || len(folder.Hosts) > 0 {
		return errors.New("the folder exists, so change its settings in " + folder.Dir.ConfigFile())
	}
	r.GenesisHash = g.Hash()
	removed, err := install(folder.Dir, g, peers)
	nameRemoved(cmd, folder.Dir, removed)
	if _, noFile := os.Stat(folder.Dir.OperatorFile()); err == nil && noFile != nil && g.Permissioned() {
		fmt.Fprintln(cmd.ErrOrStderr(), "The network is permissioned, so a member must vouch for this node: "+
			"see `allot member vouch --help`.")
	}
	return err
}

func (r *initResult) print(cmd *cobra.Command) {
	out := cmd.OutOrStdout()
	if r.OperatorFile == "" {
		fmt.Fprintf(out, "%s is set for the network with genesis hash %s.\n"+
			"Compare that with an operator whom you trust, then run: allot node --dir %[1]s\n", r.Dir, r.GenesisHash)
	} else {
		fmt.Fprintf(out, "Made %s. Hand %s, which holds no secret, to the other founders, "+
			"or to the authority that is to admit you.\n", r.Dir, r.OperatorFile)
		if len(r.Addresses) == 0 {
			fmt.Fprintln(cmd.ErrOrStderr(), "Without --host, nobody can dial this node: it will only dial others.")
		}
	}
	for _, address := range r.Addresses {
		fmt.Fprintf(out, "  Peer address  %s\n", address)
	}
}
