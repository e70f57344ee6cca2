package operator

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/auditlog"
	"github.com/allot-ledger/allot/internal/serve/tokens"
)

// maxTokenDays keeps an expiry within what a Duration holds.
const maxTokenDays = 36_500

func newTokenCommand() *cobra.Command {
	return console.WithSubcommands(&cobra.Command{
		Use:   "token",
		Short: "Give each application an API token of its own",
		Long: `These work on a node's folder, whether or not the node runs. A change holds by the time that the
command ends, also for connections that are open.`,
		Example: `  allot token new shop --scope send --dir node > shop.token
  allot token revoke shop --dir node`,
	}, newTokenNewCommand(), newTokenListCommand(), newTokenRevokeCommand())
}

type newToken struct {
	tokens.Terms
	Token string `json:"token"`
}

func newTokenNewCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "new NAME --scope read|send|admin --dir NODE_DIR",
		Short: "Make a token and print it, which happens only once",
		Long: `The scope read opens the ledger, the index, the explorer, the metrics and simulations. The scope send
can also hand in transactions, and admin can also steer the node, export its accounts and back it up.`,
		Example: `  allot token new shop --scope send --dir node > shop.token
  allot token new auditor --scope read --expires 30d --rate 600/m --dir node`,
		Args: console.WantArgs(1, 1),
	}
	dir, asJSON, flags := requiredDirFlag(cmd), console.JSONFlag(cmd), cmd.Flags()
	scope := flags.String("scope", "", "the token's `SCOPE`: read, send or admin")
	_ = cmd.MarkFlagRequired("scope")
	expires := flags.String("expires", "",
		"`WHEN` it ends: after a span such as 90d or 12h, as a day such as 2031-01-31 begins in UTC, "+
			"or at a time such as 2031-01-31T17:00:00+01:00")
	rate := flags.String("rate", "", "the most `REQUESTS` that it may make, such as 20/s, 600/m or 1000/h")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		terms, err := termsOf(args[0], *scope, *expires, *rate)
		if err != nil {
			return err
		}
		if err := checkIsNode(*dir); err != nil {
			return err
		}
		made := newToken{Terms: terms}
		err = recorded(*dir, auditlog.NewToken, describeTerms(terms), func() (err error) {
			made.Token, err = tokens.File(dir.NamedTokensFile()).Add(terms)
			return err
		})
		if err != nil {
			return err
		}
		time.Sleep(tokens.Delay)
		if *asJSON {
			return console.PrintJSON(cmd, made)
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), made.Token)
		return err
	}
	return cmd
}

func termsOf(name, scope, expires, rate string) (t tokens.Terms, err error) {
	now := time.Now().UTC()
	t.Name, t.Made = name, now.Truncate(time.Second)
	if err := t.Scope.UnmarshalText([]byte(scope)); err != nil {
		return t, fmt.Errorf("--scope: %w", err)
	}
	if rate != "" {
		if err := t.Rate.UnmarshalText([]byte(rate)); err != nil {
			return t, fmt.Errorf("--rate: %w", err)
		}
	}
	if expires != "" {
		if t.Expires, err = parseExpiry(expires, now); err != nil {
			return t, fmt.Errorf("--expires: %w", err)
		}
		if !t.Expires.After(now) {
			return t, fmt.Errorf("--expires: %s has passed", t.Expires.Format(time.RFC3339))
		}
	}
	return t, t.Validate()
}

func parseExpiry(text string, now time.Time) (time.Time, error) {
	for _, layout := range []string{time.DateOnly, time.RFC3339} {
		if at, err := time.Parse(layout, text); err == nil {
			return at.UTC(), nil
		}
	}
	span, err := time.ParseDuration(text)
	if number, isDays := strings.CutSuffix(text, "d"); isDays {
		var days uint64
		if days, err = strconv.ParseUint(number, 10, 64); days > maxTokenDays {
			return time.Time{}, fmt.Errorf("it is at most %d days: for a token that lasts, leave it out", maxTokenDays)
		}
		span = time.Duration(days) * 24 * time.Hour
	}
	if err != nil {
		return time.Time{}, fmt.Errorf("%.40q is not a span such as 90d or 12h, a day such as 2031-01-31, "+
			"or a time such as 2031-01-31T17:00:00Z", text)
	}
	return now.Add(span).Truncate(time.Millisecond), nil
}

func describeTerms(t tokens.Terms) string {
	text := fmt.Sprintf("%s, scope %s", t.Name, t.Scope)
	if t.Rate != (tokens.Rate{}) {
		text += ", rate " + t.Rate.String()
	}
	if !t.Expires.IsZero() {
		text += ", until " + t.Expires.Format(time.RFC3339)
	}
	return text
}

func newTokenRevokeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "revoke NAME --dir NODE_DIR",
		Short:   "End a token, with its streams and its sessions in the explorer",
		Example: "  allot token revoke shop --dir node",
		Args:    console.WantArgs(1, 1),
	}
	dir, asJSON := requiredDirFlag(cmd), console.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := checkIsNode(*dir); err != nil {
			return err
		}
		revoked, err := tokens.File(dir.NamedTokensFile()).Revoke(args[0])
		if err != nil {
			return err
		}
		// This alone does not wait for the audit log, whose failure must not keep a leaked token alive.
		recordDone(cmd, *dir, auditlog.RevokeToken, describeTerms(revoked))
		time.Sleep(tokens.Delay)
		if *asJSON {
			return console.PrintJSON(cmd, revoked)
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "The token %s is revoked.\n", revoked.Name)
		return err
	}
	return cmd
}

type listedToken struct {
	tokens.Terms
	State string `json:"state"`
}

func newTokenListCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "list --dir NODE_DIR",
		Short:   "List a node's tokens, without their secrets",
		Example: "  allot token list --dir node",
		Args:    cobra.NoArgs,
	}
	dir, asJSON := requiredDirFlag(cmd), console.JSONFlag(cmd)
	withRevoked := cmd.Flags().Bool("revoked", false, "also list those that are revoked")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		listed, err := listTokens(*dir)
		if err != nil {
			return err
		}
		listed = slices.DeleteFunc(listed, func(t listedToken) bool { return !*withRevoked && !t.Revoked.IsZero() })
		if *asJSON {
			return console.PrintJSON(cmd, listed)
		}
		table := console.NewTable(cmd)
		table.Row("NAME", "SCOPE", "STATE", "RATE", "MADE", "EXPIRES")
		for _, t := range listed {
			table.Row(t.Name, t.Scope.String(), t.State, orDash(t.Rate.String()), timeCell(t.Made), timeCell(t.Expires))
		}
		return table.Flush()
	}
	return cmd
}

func listTokens(dir config.Dir) ([]listedToken, error) {
	if err := checkIsNode(dir); err != nil {
		return nil, err
	}
	records, err := tokens.File(dir.NamedTokensFile()).Load()
	if err != nil {
		return nil, errors.Join(err, errors.New("no named token works until it is mended or deleted"))
	}
	const active = "active"
	listed := []listedToken{
		{Terms: tokens.Terms{Name: tokens.AdminName, Scope: tokens.Admin}, State: active},
		{Terms: tokens.Terms{Name: tokens.APIName, Scope: tokens.Send}, State: active},
	}
	for _, r := range records {
		t := listedToken{Terms: r.Terms, State: active}
		if lapse := r.Lapse(); lapse != nil {
			t.State = lapse.Error()
		}
		listed = append(listed, t)
	}
	return listed, nil
}

func orDash(cell string) string { return cmp.Or(cell, "-") }

func timeCell(t time.Time) string {
	if t.IsZero() {
		return "-"
	}
	return t.UTC().Format(time.RFC3339)
}
