package develop

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/serve/devmode"
)

const offsetPath = "/v2/devmode/blocks/offset"

var span = regexp.MustCompile(`^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,12})s)?$`)

// parseSpan reads whole seconds, or days, hours, minutes and seconds with their letters.
func parseSpan(text string) (total devmode.Seconds, _ error) {
	if seconds, err := strconv.ParseUint(text, 10, 64); err == nil {
		return devmode.Seconds(seconds), nil
	}
	parts := span.FindStringSubmatch(text)
	if parts == nil || text == "" {
		return 0, fmt.Errorf("%.40q is not a span of whole seconds, such as 90, 45m, 1h30m or 30d", text)
	}
	for i, unit := range []devmode.Seconds{86_400, 3600, 60, 1} {
		n, _ := strconv.ParseUint(parts[i+1], 10, 64) // A part that is left out is 0.
		total += unit * devmode.Seconds(n)
	}
	return total, nil
}

// parseTime reads seconds since 1970 began, an instant, or a day that begins in UTC.
func parseTime(text string) (devmode.Seconds, error) {
	if seconds, err := strconv.ParseUint(text, 10, 64); err == nil {
		return devmode.Seconds(seconds), nil
	}
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if t, err := time.Parse(layout, text); err == nil {
			return devmode.Seconds(max(t.Unix(), 0)), nil
		}
	}
	return 0, fmt.Errorf("%.40q is not a time such as 2030-01-01, 2030-01-01T12:00:00+01:00 or 1893456000", text)
}

func (s steering) move(path string, query url.Values) error {
	place, err := send[devmode.Place](s, request{method: http.MethodPost, path: path, query: query})
	if err != nil {
		return err
	}
	return report(s, place, "The last block is round %d, of %s.", place.Round, timeOf(place))
}

func newAdvanceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "advance [ROUNDS]",
		Short:   "Make blocks without transactions, or one",
		Example: "  allot dev advance\n  allot dev advance 1000",
		Args:    console.WantArgs(0, 1),
	}
	s := steer(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if len(args) == 0 {
			return s.move("advance", nil)
		} else if _, err := strconv.ParseUint(args[0], 10, 64); err != nil {
			return fmt.Errorf("%.40q is not a number of rounds; to move the clock, see `allot dev jump`", args[0])
		}
		return s.move("advance", url.Values{"rounds": {args[0]}})
	}
	return cmd
}

func newJumpCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "jump [SPAN]",
		Short:   "Move the clock forward once, with one block",
		Example: "  allot dev jump 30d\n  allot dev jump --to 2030-01-01T12:00:00Z",
		Args:    console.WantArgs(0, 1),
	}
	s := steer(cmd)
	to := cmd.Flags().String("to", "", "jump to this `TIME`: an instant, a day in UTC, or seconds since 1970 began")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if (*to == "") == (len(args) == 0) {
			return errors.New("give either a SPAN such as 30d, or --to")
		}
		parameter, parse, text := "timestamp", parseTime, *to
		if len(args) == 1 {
			parameter, parse, text = "seconds", parseSpan, args[0]
		}
		seconds, err := parse(text)
		if err != nil {
			return err
		}
		return s.move("jump", url.Values{parameter: {fmt.Sprint(seconds)}})
	}
	return cmd
}

func newOffsetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "offset [SPAN]",
		Short:   "Stamp each later block so long after the one before; without a span, show that",
		Example: "  allot dev offset 1h\n  allot dev offset 0         # stops the clock\n  allot dev offset --clear",
		Args:    console.WantArgs(0, 1),
	}
	s := steer(cmd)
	drop := cmd.Flags().Bool("clear", false, "let the clock run with the machine's again")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		node, err := s.Connect()
		switch {
		case err != nil:
		case *drop && len(args) == 1:
			err = errors.New("give either a SPAN or --clear")
		case *drop:
			_, err = send[struct{}](s, request{method: http.MethodDelete, path: "offset"})
		case len(args) == 1:
			err = s.setOffset(args[0])
		}
		if err != nil {
			return err
		}
		now, err := client.Get[devmode.Offset](cmd.Context(), node, offsetPath)
		if client.IsNotFound(err) {
			return report(s, struct{}{}, "No offset is set, so the clock runs with the machine's.")
		} else if err != nil {
			return err
		}
		return report(s, now, "Each block is %d s after the one before.", now.Offset)
	}
	return cmd
}

func (s steering) setOffset(text string) error {
	offset, err := parseSpan(text)
	if err != nil {
		return err
	}
	_, err = client.Steer[struct{}](s.Cmd.Context(), s.Node, http.MethodPost, fmt.Sprint(offsetPath, "/", offset), nil)
	return err
}
