"""The studies of Komolafe, Quevedo, Sengupta and Woodall (2019), rerun and compared with print."""
