"""What is special to routes as columns: ng-route pricing, fixing of arcs, enumeration, and when each is used."""
