package postgres

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/allot-ledger/allot/internal/client/feed"
)

const connectTimeout = 10 * time.Second

// parseURL never repeats the URL in an error, since it may hold a password.
func parseURL(url string) (*pgx.ConnConfig, error) {
	const example = "postgres://USER@HOST/DATABASE"
	url = strings.TrimSpace(url)
	scheme, rest, isURL := strings.Cut(url, "://")
	if isURL && scheme != "postgres" && scheme != "postgresql" || !isURL && !strings.Contains(url, "=") {
		return nil, errors.New("the database's URL is not one such as " + example)
	}
	// Else a part of the password would be taken for the host or the database, and shown as that.
	if at := strings.LastIndex(rest, "@"); at >= 0 && strings.ContainsAny(rest[:at], "@/?#") {
		return nil, errors.New("the database's URL is ambiguous: within a name or a password, write @ as %40, / as " +
			"%2F, ? as %3F and # as %23, or give the password in PGPASSWORD")
	}
	config, err := pgx.ParseConfig(url)
	if malformed, ok := errors.AsType[*pgconn.ParseConfigError](err); ok {
		malformed.ConnString = ""
		cause := strings.TrimPrefix(malformed.Error(), "cannot parse ``: ")
		if strings.HasPrefix(cause, "failed to parse as") { // The rest quotes what it could not read.
			cause = "it is not one such as " + example
		}
		return nil, errors.New("the database's URL: " + cause)
	} else if err != nil {
		return nil, err
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, connectTimeout)
	config.RuntimeParams["application_name"] = cmp.Or(config.RuntimeParams["application_name"], "allot feed")
	config.RuntimeParams["client_encoding"] = "UTF8"
	return config, nil
}

func nameOf(c *pgx.ConnConfig) string {
	place := net.JoinHostPort(c.Host, fmt.Sprint(c.Port))
	return fmt.Sprintf("the database %q at %s", cmp.Or(c.Database, c.User), place)
}

// passingCodes begin those of PostgreSQL's errors that tell of its state, and not of the feed or its settings.
var passingCodes = []string{
	"08",    // The connection failed.
	"25006", // The server is a standby, as during a failover.
	"25P03", // The transaction was idle too long.
	"25P04", // It took too long.
	"40",    // It was rolled back, as in a deadlock.
	"53",    // Disk, memory or connections ran out.
	"55P03", // A lock was not to be had.
	"57",    // The server is stopping or starting, or someone cancelled the query.
	"58",    // Its disk failed.
}

// failure says which database an error is of, and marks it if it may pass.
func (s *Sink) failure(err error) error {
	if _, isOfIndex := errors.AsType[indexError](err); err == nil || isOfIndex || errors.Is(err, feed.ErrOvertaken) {
		return err
	}
	_, isRefused := errors.AsType[refusal](err)
	_, isOtherType := errors.AsType[pgx.ScanArgError](err)
	mayPass := !isRefused && !isOtherType && !feed.IsUntrusted(err)
	if answer, ok := errors.AsType[*pgconn.PgError](err); ok {
		begins := func(code string) bool { return strings.HasPrefix(answer.Code, code) }
		mayPass, err = slices.ContainsFunc(passingCodes, begins), answer
	} else if unanswered, ok := errors.AsType[*pgconn.ConnectError](err); ok {
		// It has a line for each way that was tried, with TLS and without, which begins with the address.
		lines := strings.Split(unanswered.Unwrap().Error(), "\n")
		last := lines[len(lines)-1]
		_, cause, _ := strings.Cut(last, "): ")
		err = errors.New(cmp.Or(cause, last))
		mayPass = mayPass && !strings.HasSuffix(last, "server refused TLS connection") // pgx has no type for that.
	}
	err = fmt.Errorf("%s: %w", s, err)
	if mayPass {
		return &feed.Passing{Cause: err}
	}
	return err
}
