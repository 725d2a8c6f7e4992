"""What kind of data is this? Its response, and the groups that its rows come in."""
