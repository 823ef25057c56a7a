"""What changes in the course of one replication: the time, the calls and the vehicles."""
