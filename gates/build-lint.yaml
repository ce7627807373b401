criteria: []
