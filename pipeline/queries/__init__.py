"""Questions put to stored cubes, answered from only the chunks that they need."""
