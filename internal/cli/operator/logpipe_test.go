package operator

import (
	"bufio"
	"io"
	"log/slog"
	"strings"
	"testing"
)

func TestAStalledLogLosesOnlyWhatDoesNotFitAndSaysSo(t *testing.T) {
	reader, writer := io.Pipe()
	log, flush := openLog(writer, func(w io.Writer) *slog.Logger { return slog.New(slog.NewTextHandler(w, nil)) })
	defer flush()
	log.Info("first")
	if _, err := reader.Read(make([]byte, 1)); err != nil { // The rest of that line blocks the pipe.
		t.Fatal(err)
	}
	for range maxQueuedLines + 7 {
		log.Info("more")
	}
	lines, kept := bufio.NewScanner(reader), 0
	for lines.Scan() && !strings.Contains(lines.Text(), "level=WARN") {
		kept++
	}
	if kept != 1+maxQueuedLines || !strings.HasSuffix(lines.Text(), "lines=7") {
		t.Fatalf("after %d lines: %s", kept, lines.Text())
	}
}
