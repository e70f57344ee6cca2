package feed

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

const password = "s3cret-of-the-tests"

// server is a PostgreSQL of this run's own, which listens only on a socket in its folder.
type server struct {
	programs, dir string
	process       *exec.Cmd
}

var (
	postgresServer server
	errNoPostgres  = errors.New("PostgreSQL's initdb is neither on the PATH nor in /usr/lib/postgresql")
	startServer    = sync.OnceValue(postgresServer.create)
)

// command runs as another user under root, whom PostgreSQL refuses.
func (s *server) command(program string, args ...string) *exec.Cmd {
	line := append([]string{filepath.Join(s.programs, program)}, args...)
	if os.Geteuid() == 0 {
		line = append([]string{"setpriv", "--reuid=nobody", "--clear-groups", "--regid=65534", "--pdeathsig=QUIT"}, line...)
	}
	cmd := exec.Command(line[0], line[1:]...)
	cmd.Dir = s.dir
	return cmd
}

func (s *server) create() (err error) {
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if onPath, err := exec.LookPath("initdb"); err == nil {
		found = append(found, onPath)
	}
	if len(found) == 0 {
		return errNoPostgres
	}
	s.programs = filepath.Dir(found[len(found)-1])
	// Not under TMPDIR, which may be too long for a socket, or closed to that user.
	if s.dir, err = os.MkdirTemp("/tmp", "allot-postgres-"); err != nil {
		return err
	}
	if nobody, err := user.Lookup("nobody"); err == nil && os.Geteuid() == 0 {
		id, _ := strconv.Atoi(nobody.Uid)
		if err := os.Chown(s.dir, id, -1); err != nil {
			return err
		}
	}
	if err := os.WriteFile(s.dir+"/password", []byte(password), 0o644); err != nil {
		return err
	}
	initdb := s.command("initdb", strings.Fields("-D data -U allot -A scram-sha-256 --pwfile password -E UTF8 --no-locale --no-sync")...)
	if out, err := initdb.CombinedOutput(); err != nil {
		return fmt.Errorf("initdb: %w\n%s", err, out)
	}
	return s.start()
}

func (s *server) url(password, database string) string {
	return fmt.Sprintf("postgres://allot:%s@/%s?host=%s&port=5432", password, database, s.dir)
}

func (s *server) start() error {
	log, err := os.Create(s.dir + "/log")
	if err != nil {
		return err
	}
	defer log.Close()
	s.process = s.command("postgres", "-D", "data", "-k", s.dir, "-h", "", "-p", "5432")
	s.process.Stderr = log
	if err := s.process.Start(); err != nil {
		return err
	}
	for deadline := time.Now().Add(paytest.Patience); ; time.Sleep(20 * time.Millisecond) {
		conn, err := pgx.Connect(context.Background(), s.url(password, "postgres"))
		if err == nil {
			return conn.Close(context.Background())
		} else if time.Now().After(deadline) {
			said, _ := os.ReadFile(log.Name())
			return fmt.Errorf("%w\n%s", err, said)
		}
	}
}

// crash ends every process of the server at once. The next start has to recover from the log.
func (s *server) crash() {
	if s.process != nil && s.process.Process != nil {
		_ = s.process.Process.Signal(syscall.SIGQUIT)
		_ = s.process.Wait()
	}
}

func (s *server) remove() {
	s.crash()
	if s.dir != "" {
		_ = os.RemoveAll(s.dir)
	}
}

// database is a schema of one test's own. A test that crashes the server must not be parallel.
type database struct {
	testing.TB
	url  string
	conn *pgx.Conn
}

func newDatabase(t testing.TB) *database {
	if err := startServer(); errors.Is(err, errNoPostgres) {
		apitest.Lacks(t, err.Error())
	} else if err != nil {
		t.Fatal(err)
	}
	schema := "s" + strings.ToLower(rand.Text())
	d := &database{TB: t, url: postgresServer.url(password, "postgres") + "&search_path=" + schema}
	d.connect()
	t.Cleanup(func() { _ = d.conn.Close(context.Background()) })
	d.exec("CREATE SCHEMA " + schema)
	return d
}

func (d *database) connect() { d.conn = paytest.Must(pgx.Connect(d.Context(), d.url))(d) }

func (d *database) crash() {
	postgresServer.crash()
	_ = d.conn.Close(d.Context())
	check(d, postgresServer.start())
	d.connect()
}

func (d *database) exec(sql string) {
	d.Helper()
	paytest.Must(d.conn.Exec(d.Context(), sql))(d)
}

// lines returns each row as its columns with spaces between, and NULL as "-".
func (d *database) lines(sql string) (lines []string) {
	d.Helper()
	rows := paytest.Must(d.conn.Query(d.Context(), sql, pgx.QueryExecModeSimpleProtocol))(d)
	for rows.Next() {
		var cells []string
		for _, cell := range rows.RawValues() {
			if cell == nil {
				cell = []byte("-")
			}
			cells = append(cells, string(cell))
		}
		lines = append(lines, strings.Join(cells, " "))
	}
	check(d, rows.Err())
	return lines
}

func (d *database) want(sql string, want ...string) {
	d.Helper()
	sameLines(d, sql, d.lines(sql), want)
}

// round returns how far a feed has come, which is 0 before it has made its tables.
func (d *database) round() uint64 {
	if d.lines(`SELECT to_regclass('allot_feed')`)[0] == "-" {
		return 0
	}
	return paytest.Must(strconv.ParseUint(d.lines(`SELECT coalesce(round, 0) FROM allot_feed`)[0], 10, 64))(d)
}
