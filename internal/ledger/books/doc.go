// Package books holds what the ledger stores, accounts and records, and one block's changes to them.
//
// A Draft collects those changes on top of a Source, and can take back a group that fails. It knows no rule about
// who may do what: packages money, apps and governance have those, and package eval puts them together.
package books
