"""flask_site.py PORT: the table in shop.db, through Flask-Admin as it ships."""

import sys
from pathlib import Path

from flask import Flask
from flask_admin import Admin
from flask_admin.contrib.sqla import ModelView
from flask_sqlalchemy import SQLAlchemy

app = Flask(__name__)
app.config.update(SECRET_KEY="benchmark", SQLALCHEMY_DATABASE_URI=f"sqlite:///{Path('shop.db').absolute()}")
db = SQLAlchemy(app)


class Product(db.Model):
    __tablename__ = "products"
    id = db.Column(db.Integer, primary_key=True)
    title = db.Column(db.String)
    brand = db.Column(db.String)
    price = db.Column(db.Float)
    shipping = db.Column(db.Float)


class ProductView(ModelView):
    can_set_page_size = True


Admin(app).add_view(ProductView(Product, db.session))
app.run("127.0.0.1", int(sys.argv[1]))
