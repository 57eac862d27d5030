//! Parses the text of a request, and evaluates the arguments in it.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use graphql_parser::query::{self as ast, Definition, OperationDefinition};
use serde_json::{Map, Value};

pub type Directive = ast::Directive<'static, String>;
pub type Field = ast::Field<'static, String>;
pub type Fragment = ast::FragmentDefinition<'static, String>;
pub type Selections = ast::SelectionSet<'static, String>;
type Literal = ast::Value<'static, String>;

pub struct Document {
    pub selections: Selections,
    pub fragments: HashMap<String, Fragment>,
    defaults: Vec<(String, Literal)>,
}

thread_local! {
    static PARSED: RefCell<HashMap<String, Rc<Document>>> = RefCell::default();
}

impl Document {
    /// Each text is parsed once, as that would otherwise be most of a run's time.
    pub fn of(text: &str) -> Rc<Document> {
        PARSED.with_borrow_mut(|parsed| {
            if !parsed.contains_key(text) {
                parsed.insert(text.into(), Rc::new(Document::parse(text)));
            }
            parsed[text].clone()
        })
    }

    fn parse(text: &str) -> Document {
        let parsed = ast::parse_query::<String>(text).expect("a request is valid GraphQL");
        let mut fragments = HashMap::new();
        let mut operation = None;
        for definition in parsed.into_static().definitions {
            match definition {
                Definition::Operation(definition) => operation = Some(definition),
                Definition::Fragment(fragment) => {
                    fragments.insert(fragment.name.clone(), fragment);
                }
            }
        }
        let (variables, selections) = match operation.expect("a request has an operation") {
            OperationDefinition::SelectionSet(selections) => (Vec::new(), selections),
            OperationDefinition::Query(it) => (it.variable_definitions, it.selection_set),
            OperationDefinition::Mutation(it) => (it.variable_definitions, it.selection_set),
            OperationDefinition::Subscription(it) => (it.variable_definitions, it.selection_set),
        };
        let defaults = variables
            .into_iter()
            .filter_map(|it| Some((it.name, it.default_value?)));
        Document {
            selections,
            fragments,
            defaults: defaults.collect(),
        }
    }

    /// The variables that were sent, and the defaults of those that were not.
    pub fn variables(&self, sent: &Map<String, Value>) -> Variables {
        let mut variables = Variables(sent.clone());
        for (name, default) in &self.defaults {
            let default = variables.evaluate(default);
            variables.0.entry(name).or_insert(default);
        }
        variables
    }
}

pub struct Variables(Map<String, Value>);

impl Variables {
    pub fn arguments(&self, arguments: &[(String, Literal)]) -> Value {
        let evaluated = arguments
            .iter()
            .map(|(name, value)| (name, self.evaluate(value)));
        evaluated.collect()
    }

    /// The arguments of the directive `name`, unless it is absent or its `if` is false.
    pub fn directive(&self, directives: &[Directive], name: &str) -> Option<Value> {
        let directive = directives.iter().find(|directive| directive.name == name)?;
        let arguments = self.arguments(&directive.arguments);
        (arguments["if"] != false).then_some(arguments)
    }

    pub fn includes(&self, directives: &[Directive]) -> bool {
        directives.iter().all(|directive| {
            let condition = || self.arguments(&directive.arguments)["if"] == true;
            match directive.name.as_str() {
                "include" => condition(),
                "skip" => !condition(),
                "defer" | "stream" => true,
                other => panic!("the client's directive @{other} was sent"),
            }
        })
    }

    fn evaluate(&self, literal: &Literal) -> Value {
        match literal {
            Literal::Variable(name) => self.0.get(name).cloned().unwrap_or_default(),
            Literal::Int(number) => number.as_i64().into(),
            Literal::String(text) => text.as_str().into(),
            Literal::Boolean(flag) => (*flag).into(),
            Literal::Null => Value::Null,
            other => panic!("no argument of the schema takes {other}"),
        }
    }
}
