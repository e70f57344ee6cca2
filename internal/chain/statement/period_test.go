package statement

import (
	"strings"
	"testing"
	"time"
)

func TestADayRunsFromItsFirstInstantToThatOfTheNext(t *testing.T) {
	for _, c := range []struct {
		zone, day, start string
		hours            float64
	}{
		{"UTC", "2027-01-31", "2027-01-31T00:00:00Z", 24},
		{"Europe/Berlin", "2026-03-29", "2026-03-29T00:00:00+01:00", 23},
		{"Europe/Berlin", "2026-10-25", "2026-10-25T00:00:00+02:00", 25},
		{"Europe/Berlin", "2040-12-31", "2040-12-31T00:00:00+01:00", 24},
		{"America/Sao_Paulo", "2018-11-03", "2018-11-03T00:00:00-03:00", 24},
		{"America/Sao_Paulo", "2018-11-04", "2018-11-04T01:00:00-02:00", 23}, // It has no midnight.
		{"America/Sao_Paulo", "2019-02-16", "2019-02-16T00:00:00-02:00", 25},
		{"Asia/Beirut", "2024-03-31", "2024-03-31T01:00:00+03:00", 23},
		{"America/Havana", "2024-11-03", "2024-11-03T00:00:00-04:00", 25}, // It has two.
		{"Australia/Lord_Howe", "2024-10-06", "2024-10-06T00:00:00+10:30", 23.5},
		{"Asia/Kathmandu", "2027-01-01", "2027-01-01T00:00:00+05:45", 24},
		{"Pacific/Kiritimati", "2027-01-01", "2027-01-01T00:00:00+14:00", 24},
		{"Pacific/Apia", "2011-12-30", "2011-12-31T00:00:00+14:00", 0}, // The day was left out.
	} {
		zone, err := LoadZone(c.zone)
		if err != nil {
			t.Fatal(err)
		}
		p, err := Days(c.day, c.day, zone)
		if err != nil || p.From.Format(time.RFC3339) != c.start || p.To.Sub(*p.From).Hours() != c.hours {
			t.Errorf("%s in %s: from %s to %s: %v", c.day, c.zone, p.From, p.To, err)
		}
	}
}

func TestBadDaysAndZonesAreRefusedByName(t *testing.T) {
	for days, want := range map[[2]string]string{
		{"2027-02-30", ""}:           `first day, "2027-02-30"`,
		{"", "31.01.2027"}:           `last day, "31.01.2027"`,
		{"2027-02-01", "2027-01-31"}: "before the first",
		{"", "9999-12-31"}:           "not in the years",
	} {
		if _, err := Days(days[0], days[1], time.UTC); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: %v", days, err)
		}
	}
	if p, err := Days("", "", time.UTC); err != nil || p != (Period{}) {
		t.Errorf("without days: %v, %v", p, err)
	}
	for _, name := range []string{"", "Local", "localtime", "Berlin", "+01:00", "../UTC"} {
		if _, err := LoadZone(name); err == nil {
			t.Errorf("%q passes for a zone", name)
		}
	}
}
