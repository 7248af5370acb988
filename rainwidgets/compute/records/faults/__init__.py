"""Signs of a faulty gauge, from its series and from those of its nearest neighbours."""
